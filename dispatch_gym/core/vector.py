"""What every batch of environments checks, and the batches that are stepped in Python."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from dispatch_gym.core import validation
from dispatch_gym.core.env import Environment
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

MAX_ENVS = 4_096
_MODES = {mode.value: mode for mode in AutoresetMode}

BatchStep = tuple[Any, Array, Array, Array, dict[str, Any]]


class MaskTypeError(InputError, TypeError):
    """A `reset_mask` that is not boolean, for which Gymnasium's batches raise `TypeError`."""


def read_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Check an `autoreset_mode`, which may be given by its name."""
    return _MODES[validation.one_of("autoreset_mode", getattr(mode, "value", mode), _MODES)]


def read_step_limit(max_episode_steps: Any) -> int | None:
    """Check `max_episode_steps`. As in `gym.make`, None and -1 mean that there is no limit."""
    if max_episode_steps is None or max_episode_steps == -1:
        return None
    return validation.whole_number("max_episode_steps", max_episode_steps, 1)


def member_seeds(seed: Any, num_envs: int) -> list[int | None]:
    """A seed for each member, from the `seed` of a batch's `reset`."""
    if seed is None:
        return [None] * num_envs
    if np.ndim(seed) == 0:
        first = validation.whole_number("seed", seed, 0)
        return list(range(first, first + num_envs))
    if len(seed) != num_envs:
        raise InputError(f"seed must be a number, or a list of {num_envs} numbers.")
    return [None if s is None else validation.whole_number("seed", s, 0) for s in seed]


def members_to_reset(options: Mapping[str, Any] | None, num_envs: int) -> Array:
    """Whether each member is to be reset, from the `options` of a batch's `reset`."""
    if not options or "reset_mask" not in options:
        return np.ones(num_envs, bool)
    mask = np.array(options["reset_mask"])
    if mask.shape != (num_envs,) or mask.dtype != bool:
        error = MaskTypeError if mask.dtype != bool else InputError
        raise error(
            f"reset_mask must be {num_envs} booleans, one for each environment, not "
            f"{mask.dtype} values of shape {mask.shape}."
        )
    return mask


def checked_actions(actions: Any, num_envs: int, action_count: int) -> Array:
    """A copy of a batch's actions as int64, if all of them are in the space."""
    actions = np.asarray(actions)
    if actions.shape == (num_envs,) and actions.dtype.kind in "iu":
        actions = actions.astype(np.int64)
        unsigned = actions.view(np.uint64)  # a negative action wraps to a huge one
        if unsigned[unsigned.argmax()] < action_count:  # which is quicker than `max`
            return actions
    raise InputError(f"Actions must be {num_envs} whole numbers from 0 to {action_count - 1}.")


def refuse_ended(ended: Array) -> None:
    """Refuse to step a batch that does not reset its members, if any has ended."""
    if ended.any():
        raise gym.error.ResetNeeded(
            f"The episode of environment {ended.argmax()} has ended, and autoreset is disabled. "
            'First call envs.reset(options={"reset_mask": terminated | truncated}).'
        )


class LoopVectorEnv(gym.vector.SyncVectorEnv):
    """Gymnasium's loop over single environments, with `action_masks`, `metrics` and `single`.

    Input is checked for all members before any of them moves. A subclass names the environments'
    class as `single_type`.
    """

    single_type: ClassVar[type[Environment]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = "NextStep",
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        count = validation.whole_number("num_envs", num_envs, 1, MAX_ENVS)
        limit = read_step_limit(max_episode_steps)
        make_member = partial(_make_member, self.single_type, arguments, limit)
        super().__init__([make_member] * count, autoreset_mode=read_mode(autoreset_mode))
        self.metadata = dict(self.metadata)
        self.single: Any = self.envs[0].unwrapped  # for what all members share
        self._ended = np.zeros(count, bool)

    @classmethod
    def of(cls, single_type: type[Environment], **arguments: Any) -> "LoopVectorEnv":
        """A batch of a kind of environment that has no subclass of its own."""
        batch = cls.__new__(cls)
        vars(batch)["single_type"] = single_type
        batch.__init__(**arguments)  # type: ignore[misc]
        return batch

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seeds, chosen = member_seeds(seed, self.num_envs), members_to_reset(options, self.num_envs)
        if not chosen.all():
            chosen |= [not env.unwrapped.has_reset for env in self.envs]  # type: ignore[attr-defined]
        report = super().reset(seed=seeds, options={**(options or {}), "reset_mask": chosen})
        self._ended &= ~chosen
        return report

    def step(self, actions: Any) -> BatchStep:
        actions = checked_actions(actions, self.num_envs, self.single.action_space.n)
        if self.autoreset_mode is AutoresetMode.DISABLED:
            refuse_ended(self._ended)
        step = super().step(actions)
        self._ended = step[2] | step[3]
        return step

    def action_masks(self) -> Array:
        """Whether each [environment, action] is legal now."""
        return np.array(self.call("action_masks"))

    def metrics(self) -> list[Metrics]:
        """Each environment's metrics, for its episode so far."""
        return list(self.call("metrics"))

    def member(self, index: int) -> Any:
        """One of the environments, to read from."""
        return self.envs[index].unwrapped


def _make_member(
    env_type: type[Any], arguments: Mapping[str, Any], max_episode_steps: int | None
) -> gym.Env[Any, Any]:
    env = env_type(**arguments)
    return env if max_episode_steps is None else gym.wrappers.TimeLimit(env, max_episode_steps)
