"""The named policies, as agents that follow the Stable-Baselines3 `predict` protocol."""

from typing import Any

from dispatch_gym.ambulance.environments import ambulance_env
from dispatch_gym.ambulance.rules import register
from dispatch_gym.baselines.ambulance import Baseline, DirectBaseline, RuleBaseline

__all__ = ["make", "register"]


def make(name: str, env: Any, seed: int = 0) -> Baseline:
    """The baseline `name`, such as "centrality:weight=0.8", for a single or vector environment.

    `seed` fixes the baseline's own random choices, if it makes any.
    """
    problem = ambulance_env(env)
    baseline = RuleBaseline(name, problem) if problem.rules else DirectBaseline(name, problem)
    baseline.set_random_seed(seed)
    return baseline
