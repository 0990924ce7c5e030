"""Assigning rescue units to incidents, and ordering their work (Wex, Schryen and Neumann, 2011)."""

from dispatch_gym.rescue.checker import check
from dispatch_gym.rescue.generator import generate
from dispatch_gym.rescue.solving import Plan, solve

__all__ = ["Plan", "check", "generate", "solve"]
