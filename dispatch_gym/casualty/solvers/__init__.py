"""Planners that search for a schedule with few expected deaths."""
