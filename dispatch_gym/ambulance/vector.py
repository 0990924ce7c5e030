"""Vector environments that step the whole batch in one compiled call."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from dispatch_gym.ambulance import environments
from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator, Step
from dispatch_gym.ambulance.engine.steps import (
    ASSIGNED,
    BEGIN,
    ELAPSED,
    LOOK,
    MASKED,
    REWARD,
    SKIP,
    TERMINATED,
)
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.core import validation
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.jit.rng import new_key

MAX_ENVS = 65_536
MAX_BATCH_CALLS = 100_000_000  # 32 bytes each, or three times that with priorities
_MODES = {mode.value: mode for mode in AutoresetMode}


class AmbulanceVectorEnv(gym.vector.VectorEnv):
    """A batch of ambulance environments, as `gym.make_vec` makes it.

    After `reset(seed=s)`, environment i plays the episode that a single one plays with seed s + i.

    Args:
        num_envs: How many environments the batch has.
        autoreset_mode: When an ended episode restarts: any of Gymnasium's three modes.
        render_mode: "rgb_array", "ansi" or None.
        **arguments: Those of the single environment.
    """

    single_type: ClassVar[type[AmbulanceEnv]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = validation.whole_number("num_envs", num_envs, 1, MAX_ENVS)
        mode_name = getattr(autoreset_mode, "value", autoreset_mode)
        self._mode = _MODES[validation.one_of("autoreset_mode", mode_name, _MODES)]
        if render_mode is not None:
            validation.one_of("render_mode", render_mode, ("rgb_array", "ansi"))
        self.render_mode = render_mode
        self.single = single = self.single_type(**arguments)
        self.metadata = {**single.metadata, "autoreset_mode": self._mode}
        max_calls = MAX_BATCH_CALLS // (3 if single.scenario.priorities else 1)
        if self.num_envs * single.scenario.calls > max_calls:
            raise InputError(f"num_envs × calls may be {max_calls:,} at most. Lower one.")

        self._simulator = Simulator(single.scenario, single.decision, single.rules, self.num_envs)
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self.action_space = batch_space(single.action_space, self.num_envs)
        self._generators: list[Any] = [None] * self.num_envs
        self._ended = np.zeros(self.num_envs, bool)
        self._masks = np.ones((self.num_envs, self._simulator.actions), np.int8)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        actions = np.full(self.num_envs, LOOK)
        for index, member_seed in enumerate(self._seeds(seed)):
            if not chosen[index] and self._generators[index] is not None:
                continue
            if member_seed is not None or self._generators[index] is None:
                self._generators[index], _ = np_random(member_seed)
            self._draw(index, actions)
            self._ended[index] = False
        out = self._simulator.new_step()
        self._simulator.step(actions, out)
        return self._report(out)

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        actions, out = self._checked(actions), self._simulator.new_step()
        restarted = self._ended.nonzero()[0].tolist()
        for index in restarted:
            self._draw(index, actions)
        self._simulator.step(actions, out)
        rewards, terminated = out.outcomes[REWARD].copy(), out.outcomes[TERMINATED].astype(bool)
        final: dict[str, Any] = {}
        if self._mode is AutoresetMode.NEXT_STEP:
            if restarted:  # even an episode with no choice ends on its first step, not its reset
                terminated[restarted] = False
            self._ended = terminated.copy()
        elif self._mode is AutoresetMode.SAME_STEP and terminated.any():
            final, actions[:] = self._final(terminated, out), SKIP
            for index in terminated.nonzero()[0].tolist():
                self._draw(index, actions)
            self._simulator.step(actions, out)
        observations, info = self._report(out)
        info.update(final)
        return observations, rewards, terminated, np.zeros(self.num_envs, bool), info

    def action_masks(self) -> Array:
        """Whether each [environment, action] is legal now."""
        return self._masks.astype(bool)

    def metrics(self) -> list[dict[str, float]]:
        """Each environment's metrics, for its episode so far."""
        return [episode.metrics() for episode in self._episodes()]

    def response_times(self) -> list[Array]:
        """Each environment's response times in minutes, for its episode so far."""
        return [episode.response_times() for episode in self._episodes()]

    def minutes_driven(self) -> Array:
        """Each environment's minutes of driving to calls, summed over all its episodes."""
        return self._simulator.engine.batch.counters["driven"].copy()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        members = range(self.num_envs)
        return tuple(self.single.frame(self._simulator, i, self.render_mode) for i in members)

    def _episodes(self) -> list[EpisodeRecord]:
        return [EpisodeRecord(self._simulator, i, self.single.within) for i in range(self.num_envs)]

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.isscalar(seed):
            first = validation.whole_number("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"seed must be a number, or a list of {self.num_envs} numbers.")
        return [None if s is None else validation.whole_number("seed", s, 0) for s in seed]

    def _checked(self, actions: Any) -> Array:
        if self._generators[-1] is None:
            raise gym.error.ResetNeeded("Call envs.reset() first.")
        actions, count = np.asarray(actions), self._simulator.actions
        if actions.shape == (self.num_envs,) and actions.dtype.kind in "iu":
            actions = actions.astype(np.int64)
            if actions.view(np.uint64).max() < count:  # a negative action wraps to a huge one
                return actions
        raise InputError(f"Actions must be {self.num_envs} whole numbers from 0 to {count - 1}.")

    def _draw(self, index: int, actions: Array) -> None:
        """Draw a member's next episode, and make its action begin that."""
        self._simulator.draw(index, new_key(self._generators[index]))
        actions[index] = BEGIN

    def _report(self, out: Step) -> tuple[Observation, dict[str, Any]]:
        self._masks = out.masks.copy()
        present = np.ones((4, self.num_envs), bool)
        observations = self._simulator.observation_spec.split_rows(out.rows)
        return observations, _info(out.masks, out.outcomes, present)

    def _final(self, ended: Array, out: Step) -> dict[str, Any]:
        rows, masks, outcomes = out
        observations = np.full(self.num_envs, None, object)
        for index in ended.nonzero()[0]:
            observations[index] = self._simulator.observation_spec.split(rows[index].copy())
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": _info(masks * ended[:, None], outcomes * ended, np.tile(ended, (4, 1))),
            "_final_info": ended.copy(),
        }


def _info(masks: Array, outcomes: Array, present: Array) -> dict[str, Any]:
    return {
        "action_mask": masks,
        "invalid_action": outcomes[MASKED].astype(bool),
        "elapsed": outcomes[ELAPSED],
        "assigned": outcomes[ASSIGNED].astype(np.int64),
        "_action_mask": present[0],
        "_invalid_action": present[1],
        "_elapsed": present[2],
        "_assigned": present[3],
    }


class GridVectorEnv(AmbulanceVectorEnv):
    single_type = environments.GridEnv


class GridRuleVectorEnv(AmbulanceVectorEnv):
    single_type = environments.GridRuleEnv


class PreparednessVectorEnv(AmbulanceVectorEnv):
    single_type = environments.PreparednessEnv


class PreparednessRuleVectorEnv(AmbulanceVectorEnv):
    single_type = environments.PreparednessRuleEnv


class AssignmentVectorEnv(AmbulanceVectorEnv):
    single_type = environments.AssignmentEnv
