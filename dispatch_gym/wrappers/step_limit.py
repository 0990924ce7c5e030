"""Gymnasium's `TimeLimit`, for a batch."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper

from dispatch_gym.core.types import Array
from dispatch_gym.core.vector import BatchStep, members_to_reset, refuse_ended


class StepLimit(VectorWrapper):
    """Truncates each member's episode after so many steps, and resets it as the batch would."""

    def __init__(self, envs: VectorEnv, max_steps: int) -> None:
        super().__init__(envs)
        self._max_steps = max_steps
        self._mode = envs.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._ended = np.zeros(self.num_envs, bool)
        self._cut = np.zeros(self.num_envs, bool)  # ended by this wrapper alone

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        chosen = members_to_reset(options, self.num_envs)
        report = self.env.reset(seed=seed, options=options)
        self._steps[chosen], self._ended[chosen], self._cut[chosen] = 0, False, False
        return report

    def step(self, actions: Any) -> BatchStep:
        if self._mode is AutoresetMode.DISABLED:
            refuse_ended(self._ended)
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        self._steps += 1
        self._steps[self._ended] = 0  # that step was their reset
        if self._cut.any():  # the batch did not know to reset these, and stepped them
            rewards[self._cut], terminated[self._cut], truncated[self._cut] = 0.0, False, False
            observations = self._reset_members(self._cut, info)

        is_due = self._steps >= self._max_steps
        cut = is_due & ~(terminated | truncated)
        truncated = truncated | is_due
        if self._mode is not AutoresetMode.SAME_STEP:
            self._ended, self._cut = terminated | truncated, cut
            return observations, rewards, terminated, truncated, info
        if cut.any():
            _add_finals(info, observations, cut)
            observations = self._reset_members(cut, info)
        self._steps[terminated | truncated] = 0
        return observations, rewards, terminated, truncated, info

    def _reset_members(self, chosen: Array, info: dict[str, Any]) -> Any:
        """Reset them, put their new entries in `info`, and return the batch's observations."""
        observations, reset_info = self.env.reset(options={"reset_mask": chosen.copy()})
        _copy_entries(reset_info, info, chosen)
        return observations


def _add_finals(info: dict[str, Any], observations: Any, chosen: Array) -> None:
    """Keep the chosen members' last observations and `info`, as a reset in the same step does."""
    step_info = {key: values for key, values in info.items() if "final_" not in key}
    _copy_entries(step_info, info.setdefault("final_info", {}), chosen)
    finals = info.setdefault("final_obs", np.full(len(chosen), None, object))
    for index in chosen.nonzero()[0]:
        finals[index] = {name: values[index].copy() for name, values in observations.items()}
    for key in ("_final_obs", "_final_info"):
        info[key] = chosen | info.get(key, False)


def _copy_entries(source: dict[str, Any], target: dict[str, Any], chosen: Array) -> None:
    for key, values in source.items():
        if isinstance(values, dict):
            _copy_entries(values, target.setdefault(key, {}), chosen)
        else:
            target.setdefault(key, np.zeros_like(values))[chosen] = values[chosen]
