"""Sweeps of many runs, and the studies that stand on them."""
