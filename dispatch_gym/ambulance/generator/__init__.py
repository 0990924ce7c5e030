"""Scenarios on Lee's square grids, from an environment's arguments."""
