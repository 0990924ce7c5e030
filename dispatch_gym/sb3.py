"""The native vector environments as a Stable-Baselines3 `VecEnv`. Needs the `train` extra."""

from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import VecEnv

from dispatch_gym.registry import known_id
from dispatch_gym.wrappers.sb3 import NativeVecEnv

__all__ = ["make_vec_env"]


def make_vec_env(env_id: str, n_envs: int = 1, seed: int | None = None, **arguments: Any) -> VecEnv:
    """Make a batch of environments for Stable-Baselines3, like its function of this name.

    It uses the id's vector environment, so one call steps a whole batch of compiled ones.

    Args:
        env_id: Such as "AmbulanceGrid-v0".
        n_envs: How many environments the batch holds.
        seed: Environment i starts from the seed `seed + i`. By default the seeds are random.
        **arguments: The environments' arguments.

    Returns:
        A `VecEnv` whose masks `MaskablePPO` finds by itself.

    Example:
        >>> envs = make_vec_env("AmbulanceGrid-v0", n_envs=8, seed=0, units=5)
        >>> model = MaskablePPO("MultiInputPolicy", envs).learn(100_000)
    """
    envs = NativeVecEnv(
        gym.make_vec(known_id(env_id), n_envs, autoreset_mode="SameStep", **arguments)
    )
    if seed is not None:
        envs.seed(seed)
    return envs
