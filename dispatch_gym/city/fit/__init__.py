"""Fitting each part of a city to its call log."""
