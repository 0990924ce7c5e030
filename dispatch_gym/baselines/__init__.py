"""The named policies, as agents that follow the Stable-Baselines3 `predict` protocol."""

from typing import Any

import gymnasium as gym

from dispatch_gym.ambulance.catalogue import register
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.registry import problem_of

__all__ = ["make", "register"]


def make(name: str, env: gym.Env[Any, Any] | gym.vector.VectorEnv, seed: int = 0) -> Baseline:
    """Make a baseline policy for an environment.

    Args:
        name: The baseline and its arguments, such as "dnn" or "centrality:weight=0.8".
            `dispatch-gym list` shows them all.
        env: An environment from `gym.make` or `gym.make_vec`.
        seed: Fixes the baseline's random choices, if it makes any.

    Returns:
        A policy whose `predict(observation)` gives `(action, None)`, for one observation or a
        batch of them.

    Example:
        >>> env = gym.make("AmbulanceGrid-v0")
        >>> action, _ = baselines.make("dnn", env).predict(env.reset(seed=0)[0])
    """
    baseline = problem_of(env).make_baseline(name)
    baseline.set_random_seed(seed)
    return baseline
