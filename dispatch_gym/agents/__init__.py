"""Learned policies. Using a saved one needs no torch; only the learners import it."""

from dispatch_gym.agents.agent import load

__all__ = ["load"]
