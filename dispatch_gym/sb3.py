"""The native vector environments as a Stable-Baselines3 `VecEnv`. Needs the `train` extra."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import gymnasium as gym
from stable_baselines3.common import env_util
from stable_baselines3.common.vec_env import VecEnv

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import known_id, make_batch
from dispatch_gym.wrappers import for_learning
from dispatch_gym.wrappers.sb3 import NativeVecEnv

__all__ = ["make_vec_env"]


def make_vec_env(
    env_id: str,
    n_envs: int = 1,
    seed: int | None = None,
    start_index: int = 0,
    monitor_dir: str | None = None,
    wrapper_class: Callable[..., Any] | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    vec_env_cls: Any = None,
    vec_env_kwargs: dict[str, Any] | None = None,
    monitor_kwargs: dict[str, Any] | None = None,
    wrapper_kwargs: dict[str, Any] | None = None,
    **arguments: Any,
) -> VecEnv:
    """Make a batch of environments for Stable-Baselines3, like its function of this name.

    It uses the id's vector environment, so one call steps a whole batch of compiled ones. The step
    that ends an episode has `info["episode"]`, as with `Monitor`, and the episode's metrics.

    Args:
        env_id: Such as "AmbulanceGrid-v0".
        n_envs: How many environments the batch holds.
        seed: Environment i starts from the seed `seed + i`. By default the seeds are random.
        wrapper_class: A wrapper for each environment. Any but `for_learning` needs separate
            environments, and so does `monitor_dir`, `vec_env_cls` or any other option of
            Stable-Baselines3's function. The batch is then made by that function, and is slower.
        env_kwargs: The environments' arguments.
        **arguments: More of them, by name.

    Returns:
        A `VecEnv` whose masks `MaskablePPO` finds by itself.

    Example:
        >>> envs = make_vec_env("AmbulanceGrid-v0", 8, seed=0, wrapper_class=for_learning, units=4)
        >>> model = PPO("MlpPolicy", envs).learn(100_000)
    """
    env_id, n_envs = known_id(env_id), validation.whole_number("n_envs", n_envs, 1)
    seed = None if seed is None else validation.whole_number("seed", seed, 0)
    if twice := arguments.keys() & (env_kwargs or {}).keys():
        raise InputError(f"{min(twice)} is given both by name and in env_kwargs. Leave one out.")
    arguments |= env_kwargs or {}
    options: dict[str, Any] = {
        "start_index": start_index,
        "monitor_dir": monitor_dir,
        "vec_env_cls": vec_env_cls,
        "vec_env_kwargs": vec_env_kwargs,
        "monitor_kwargs": monitor_kwargs,
        "wrapper_kwargs": wrapper_kwargs,
    }
    if any(options.values()) or wrapper_class not in (None, for_learning):
        make_single = partial(_make_single, env_id, arguments)
        return env_util.make_vec_env(
            make_single, n_envs, seed, wrapper_class=wrapper_class, **options
        )
    batch = make_batch(env_id, n_envs, arguments, "Disabled")
    envs = NativeVecEnv(wrapper_class(batch) if wrapper_class else batch)
    if seed is not None:
        envs.seed(seed)
    return envs


class _MetricsAtEnd(gym.Wrapper[Any, Any, Any, Any]):
    """Adds an episode's metrics to the `info` of its last step."""

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            info |= self.get_wrapper_attr("metrics")()
        return observation, reward, terminated, truncated, info


def _make_single(env_id: str, arguments: Mapping[str, Any]) -> gym.Env[Any, Any]:
    return _MetricsAtEnd(gym.make(env_id, **arguments))
