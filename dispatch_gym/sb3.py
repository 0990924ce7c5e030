"""The native vector environments as a Stable-Baselines3 `VecEnv`. Needs the `train` extra."""

from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import VecEnv

from dispatch_gym.registry import known_id
from dispatch_gym.wrappers.sb3 import NativeVecEnv

__all__ = ["make_vec_env"]


def make_vec_env(env_id: str, n_envs: int = 1, seed: int | None = None, **arguments: Any) -> VecEnv:
    """Like Stable-Baselines3's function of this name, but one compiled call steps the batch."""
    envs = NativeVecEnv(
        gym.make_vec(known_id(env_id), n_envs, autoreset_mode="SameStep", **arguments)
    )
    if seed is not None:
        envs.seed(seed)
    return envs
