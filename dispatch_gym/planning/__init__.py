"""Answers for a service's analyst: how well a city fits its log, and what would help."""
