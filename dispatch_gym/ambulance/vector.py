"""Vector environments that step the whole batch in one compiled call."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from dispatch_gym.ambulance import environments
from dispatch_gym.ambulance.engine.base import BaseRecord, Step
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
from dispatch_gym.ambulance.engine.threads import CAN_SHARE_STEPS, StepThreads
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.member import Member
from dispatch_gym.core import validation
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.core.vector import (
    BatchStep,
    checked_actions,
    member_seeds,
    members_to_reset,
    read_mode,
    read_step_limit,
    refuse_ended,
)
from dispatch_gym.jit.rng import new_key

MAX_ENVS = 65_536
ENVS_A_THREAD, MOST_THREADS = 64, 8  # by default
MAX_BATCH_CALLS = 100_000_000  # 32 bytes each, or three times that with priorities


class AmbulanceVectorEnv(gym.vector.VectorEnv):
    """A batch of ambulance environments, as `gym.make_vec` makes it.

    After `reset(seed=s)`, environment i plays the episode that a single one plays with seed s + i.

    Args:
        num_envs: How many environments the batch has.
        autoreset_mode: When an ended episode restarts: any of Gymnasium's three modes.
        render_mode: "rgb_array", "ansi" or None.
        max_episode_steps: Truncates each episode after so many steps.
        threads: How many threads may step the batch. The results do not depend on it. By default
            there is one for each core, but no more than one for each 64 environments, or 8 in all.
        **arguments: Those of the single environment.
    """

    single_type: ClassVar[type[AmbulanceEnv]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = validation.whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self._mode = read_mode(autoreset_mode)
        self._max_steps = read_step_limit(max_episode_steps)
        if render_mode is not None:
            validation.one_of("render_mode", render_mode, ("rgb_array", "ansi"))
        self.render_mode = render_mode
        self.single = single = self.single_type(**arguments)
        self.metadata = {**single.metadata, "autoreset_mode": self._mode}
        max_calls = MAX_BATCH_CALLS // (3 if single.scenario.priorities else 1)
        if self.num_envs * single.scenario.calls > max_calls:
            raise InputError(f"num_envs × calls may be {max_calls:,} at most. Lower one.")

        self._simulator = single.new_simulator(single.rules, self.num_envs)
        self._thread_count = min(worker_count(threads, "threads"), self.num_envs)
        if threads is None:
            self._thread_count = min(self._thread_count, num_envs // ENVS_A_THREAD, MOST_THREADS)
        if not CAN_SHARE_STEPS or any(rule.function for rule in single.rules):
            self._thread_count = 1
        self._threads: StepThreads | None = None
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self.action_space = batch_space(single.action_space, self.num_envs)
        self._generators: list[Any] = [None] * self.num_envs
        self._seeds: list[Any] = [None] * self.num_envs
        self._has_reset = False
        self._steps = np.zeros(self.num_envs, np.int64)  # of each episode, if there is a limit
        self._ended = np.zeros(self.num_envs, bool)
        self._none, self._all_present = self._ended.copy(), np.ones((4, self.num_envs), bool)
        self._masks = np.ones((self.num_envs, self._simulator.actions), np.int8)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_threads": None}

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each environment's generator."""
        self._seed_missing()
        return tuple(self._generators)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed from which each environment's generator began."""
        self._seed_missing()
        return tuple(self._seeds)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        seeds, chosen = member_seeds(seed, self.num_envs), members_to_reset(options, self.num_envs)
        chosen |= not self._has_reset
        actions = np.full(self.num_envs, LOOK)
        for index in chosen.nonzero()[0].tolist():
            if seeds[index] is not None or self._generators[index] is None:
                self._generators[index], self._seeds[index] = np_random(seeds[index])
            self._draw(index, actions)
        self._ended &= ~chosen
        self._has_reset = True
        out = self._simulator.new_step()
        self._step(actions, out)
        return self._report(out, np.tile(chosen, (4, 1)))

    def step(self, actions: Any) -> BatchStep:
        if not self._has_reset:
            raise gym.error.ResetNeeded("Call envs.reset() first.")
        actions = checked_actions(actions, self.num_envs, self._simulator.actions)
        restarted = self._ended.nonzero()[0].tolist()
        if restarted and self._mode is AutoresetMode.DISABLED:
            refuse_ended(self._ended)
        if self._max_steps:
            self._steps += 1
        for index in restarted:
            self._draw(index, actions)
        out = self._simulator.new_step()
        self._step(actions, out)
        rewards, terminated = out.outcomes[REWARD], out.outcomes[TERMINATED].astype(bool)
        if restarted:  # even an episode with no choice ends on its first step, not its reset
            terminated[restarted] = False
        truncated = self._steps >= self._max_steps if self._max_steps else self._none.copy()
        ended = terminated | truncated if self._max_steps else terminated.copy()
        final: dict[str, Any] = {}
        if self._mode is not AutoresetMode.SAME_STEP:
            self._ended = ended
        elif ended.any():
            rewards, final, actions[:] = rewards.copy(), self._final(ended, out), SKIP
            for index in ended.nonzero()[0].tolist():
                self._draw(index, actions)
            self._step(actions, out)
        observations, info = self._report(out, self._all_present.copy())
        info.update(final)
        return observations, rewards, terminated, truncated, info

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

    def backlog(self) -> Array:
        """The work on hand, as [one of `engine.backlog.MEASURES`, environment]."""
        return self._simulator.backlog().copy()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        members = range(self.num_envs)
        return tuple(self.single.frame(self._simulator, i, self.render_mode) for i in members)

    def member(self, index: int) -> Member:
        """One of the environments, to read from."""
        self._seed_missing()
        episode = self.single.record(self._simulator, index)
        randomness = self._generators[index], self._seeds[index]
        return Member(self.single, episode, self._masks[index], *randomness, self.render_mode)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute of this name, which is called if it is a method."""
        found = (getattr(self.member(index), name) for index in range(self.num_envs))
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The same as `call`, as in Gymnasium's batches."""
        return self.call(name)

    def _step(self, actions: Array, out: Step) -> None:
        simulator = self._simulator
        if self._thread_count <= 1:
            return simulator.step(actions, out)
        if self._threads is None:
            others = [simulator.engine_for_thread() for _ in range(1, self._thread_count)]
            self._threads = StepThreads([simulator.engine, *others], actions, out)
        return self._threads.step(actions, out)

    def _episodes(self) -> list[BaseRecord]:
        return [self.single.record(self._simulator, index) for index in range(self.num_envs)]

    def _seed_missing(self) -> None:
        """Before the first reset, make the generators at random, as a single environment does."""
        if self._generators[0] is None:
            self._generators, self._seeds = map(
                list, zip(*map(np_random, [None] * self.num_envs), strict=True)
            )

    def _draw(self, index: int, actions: Array) -> None:
        """Draw a member's next episode, and make its action begin that."""
        self._simulator.draw(index, new_key(self._generators[index]))
        actions[index], self._steps[index] = BEGIN, 0

    def _report(self, out: Step, present: Array) -> tuple[Observation, dict[str, Any]]:
        self._masks = out.masks.copy()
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
