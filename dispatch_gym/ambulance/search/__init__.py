"""Policies that search: sampled look-ahead, and the exact optimum of a small case."""
