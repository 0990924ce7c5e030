"""The named policies, as agents that follow the Stable-Baselines3 `predict` protocol."""

from typing import Any

from dispatch_gym.ambulance.rules import register
from dispatch_gym.baselines.base import Baseline
from dispatch_gym.environment import unwrap
from dispatch_gym.registry import module_for

__all__ = ["make", "register"]


def make(name: str, env: Any, seed: int = 0) -> Baseline:
    """The baseline `name`, such as "centrality:weight=0.8", for a single or vector environment.

    `seed` fixes the baseline's own random choices, if it makes any.
    """
    env = unwrap(env)
    baseline = module_for("baselines", env).make(name, env)
    baseline.set_random_seed(seed)
    return baseline
