"""Searching by simulation for where and when units should be, and testing what is found."""
