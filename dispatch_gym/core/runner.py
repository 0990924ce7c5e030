"""Playing a policy's whole episodes."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.env import Environment
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.validation import InputError

Metrics = dict[str, float]


class Runner(ABC):
    """One policy in one environment."""

    is_thread_safe = True

    @abstractmethod
    def episodes(self, seeds: range) -> Iterator[Any]:
        """One finished episode for each seed, valid until the next is asked for."""

    def play(self, seeds: range) -> list[Metrics]:
        """The metrics of the episode that each seed begins."""
        return [episode.metrics() for episode in self.episodes(seeds)]


class SteppingRunner(Runner):
    """Steps a copy of the environment with any object that has Stable-Baselines3's `predict`."""

    is_thread_safe = False

    def __init__(self, policy: Any, env: Environment) -> None:
        self.policy, self.env = policy, copy.deepcopy(env)
        self._accepted = set(inspect.signature(policy.predict).parameters)

    def episodes(self, seeds: range) -> Iterator[Any]:
        return map(self._episode, seeds)

    def _episode(self, seed: int) -> Any:
        if isinstance(self.policy, Baseline):
            self.policy.set_random_seed(seed)
        observation, _ = self.env.reset(seed=seed)
        state, first, over = None, True, False
        while not over:
            offered = {
                "state": state,
                "episode_start": np.array([first]),
                "deterministic": True,
                "action_masks": self.env.action_masks(),
            }
            arguments = {key: value for key, value in offered.items() if key in self._accepted}
            answer = self.policy.predict(observation, **arguments)
            if not isinstance(answer, tuple) or len(answer) != 2:
                raise InputError(f"predict must return (action, state), not {answer!r}.")
            (action, state), first = answer, False
            observation, _, over, _, _ = self.env.step(action)
        return self.env.episode


class PerThreadRunner(Runner):
    """Steps a policy that can be made afresh, so that each thread has its own."""

    def __init__(self, make_policy: Callable[[], Policy], env: Environment) -> None:
        make_policy()  # to refuse bad arguments now
        self._make_policy, self._env = make_policy, env

    def episodes(self, seeds: range) -> Iterator[Any]:
        return SteppingRunner(self._make_policy(), self._env).episodes(seeds)


def first_episodes(runners: Mapping[str, Runner], seeds: range) -> dict[str, Any]:
    """The first seed's episode under each of the first two policies."""
    return {label: next(runners[label].episodes(seeds[:1])) for label in list(runners)[:2]}
