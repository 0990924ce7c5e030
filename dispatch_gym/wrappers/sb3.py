"""A Gymnasium vector environment as a Stable-Baselines3 `VecEnv`. Needs the `train` extra."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices


class NativeVecEnv(VecEnv):
    """Adapts a Gymnasium vector environment that resets in the same step and has masks."""

    def __init__(self, batch: VectorEnv) -> None:
        self.batch = batch
        self.single = getattr(batch.unwrapped, "single", None)  # has what all members share
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> Any:
        observations, info = self.batch.reset(seed=list(self._seeds))  # type: ignore[arg-type]
        self.reset_infos = _by_environment(info, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, _, info = self.batch.step(self._actions)
        infos = _by_environment(info, self.num_envs)
        if terminated.any():
            final_infos = _by_environment(info["final_info"], self.num_envs)
            for index in terminated.nonzero()[0]:
                self.reset_infos[index], infos[index] = infos[index], final_infos[index]
                infos[index]["terminal_observation"] = info["final_obs"][index]
                infos[index]["TimeLimit.truncated"] = False
        return observations, rewards.astype(np.float32), terminated, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Any:
        return self.batch.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        owner = self.batch if hasattr(self.batch, attr_name) else self.single
        return [getattr(owner, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"Cannot set {attr_name}: pass arguments to make_vec_env instead.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> Any:
        """Call a method of the batch that answers for each environment, such as `metrics`."""
        results = getattr(self.batch, method_name)(*args, **kwargs)
        if indices is None:
            return list(results)
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _by_environment(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Turn Gymnasium's one dict of arrays into a dict for each environment."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in info.items():
        if not key.startswith(("_", "final_")):
            column = values.tolist() if values.ndim == 1 else values
            for env_info, value in zip(infos, column, strict=True):
                env_info[key] = value
    return infos
