"""A batch of these environments as a Stable-Baselines3 `VecEnv`. Needs the `train` extra."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError


class NativeVecEnv(VecEnv):
    """Behaves as a `DummyVecEnv` of environments that each have a `Monitor`.

    The step that ends an episode also has the episode's metrics in its `info`.

    Attributes:
        batch: The Gymnasium batch, whose autoreset is disabled so that ended episodes can be read.
    """

    def __init__(self, batch: VectorEnv) -> None:
        self.batch: Any = batch
        self._returns = np.zeros(batch.num_envs)
        self._lengths = np.zeros(batch.num_envs, np.int64)
        self._started_at = time.time()
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata = batch.metadata

    def rewrapped(self, wrapper: Callable[[VectorEnv], VectorEnv]) -> "NativeVecEnv":
        """The same environments, with the same seeds, in a wrapper for Gymnasium's batches."""
        envs = NativeVecEnv(wrapper(self.batch))
        envs._seeds = list(self._seeds)
        return envs

    def reset(self) -> Any:
        observations = self._reset(np.ones(self.num_envs, bool), list(self._seeds))
        self._reset_seeds()
        self._reset_options()  # no environment has any
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.batch.step(self._actions)
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos = _by_environment({**info, "TimeLimit.truncated": truncated & ~terminated})
        if ended.any():
            for index in ended.nonzero()[0].tolist():
                infos[index] |= self._episode_info(index)
                infos[index]["terminal_observation"] = _of_member(observations, index)
            observations = self._reset(ended)
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Any:
        return self.batch.render() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        members = self._members(indices)
        if attr_name in ("observation_space", "action_space"):  # a wrapper may have changed them
            return [getattr(self.batch, f"single_{attr_name}")] * len(members)
        if attr_name == "action_masks":
            return [lambda index=index: self.batch.action_masks()[index] for index in members]
        return [getattr(self.batch.unwrapped.member(index), attr_name) for index in members]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"Cannot set {attr_name}: pass arguments to make_vec_env instead.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> Any:
        """Call a method of the chosen environments, such as `metrics`. They cannot step alone."""
        members = self._members(indices)
        if method_name == "reset":
            return self._reset_members(members, *args, **kwargs)
        if method_name in ("action_masks", "render"):  # the batch answers for all at once
            results = getattr(self.batch, method_name)(*args, **kwargs)
            return [None if results is None else results[index] for index in members]
        if method_name == "step":
            raise InputError("The environments of this batch step together. Call its step.")
        return [method(*args, **kwargs) for method in self.get_attr(method_name, members)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._members(indices)]

    def _members(self, indices: VecEnvIndices) -> list[int]:
        """Raises `IndexError` for an index outside the batch, before anything is done."""
        return [range(self.num_envs)[index] for index in self._get_indices(indices)]

    def _reset(self, chosen: Array, seeds: list[int | None] | None = None) -> Any:
        observations, info = self.batch.reset(seed=seeds, options={"reset_mask": chosen})
        for index, member_info in zip(
            chosen.nonzero()[0], _by_environment(info, chosen), strict=True
        ):
            self.reset_infos[index] = member_info
        self._returns[chosen], self._lengths[chosen] = 0.0, 0
        return observations

    def _reset_members(
        self, members: list[int], *, seed: int | None = None, options: Any = None
    ) -> list[tuple[Any, dict[str, Any]]]:
        if not members:
            return []
        chosen = np.isin(np.arange(self.num_envs), members)
        observations = self._reset(chosen, [seed] * self.num_envs)
        return [(_of_member(observations, index), self.reset_infos[index]) for index in members]

    def _episode_info(self, index: int) -> dict[str, Any]:
        episode = {
            "r": round(float(self._returns[index]), 6),
            "l": int(self._lengths[index]),
            "t": round(time.time() - self._started_at, 6),
        }
        return {**self.batch.unwrapped.member(index).metrics(), "episode": episode}


def _by_environment(info: dict[str, Any], chosen: Any = slice(None)) -> list[dict[str, Any]]:
    """Turn Gymnasium's one dict of arrays into a dict for each chosen environment."""
    columns = {key: values[chosen] for key, values in info.items() if not key.startswith("_")}
    lists = [values.tolist() if values.ndim == 1 else values for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _of_member(observations: Any, index: int) -> Any:
    if isinstance(observations, dict):
        return {name: values[index].copy() for name, values in observations.items()}
    return observations[index].copy()
