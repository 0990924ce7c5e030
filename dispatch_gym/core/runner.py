"""Playing a policy's whole episodes."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.env import Environment
from dispatch_gym.core.episode import Metrics, ScoredEpisode
from dispatch_gym.core.policy import Policy, Predictor, predict_function

EpisodeT = TypeVar("EpisodeT", bound=ScoredEpisode)


class Runner(ABC, Generic[EpisodeT]):
    """Plays one policy in one environment, an episode for each seed."""

    is_thread_safe = True  # whether several threads may play different seeds at once
    episodes_at_once = 1  # how many seeds to hand it at a time, if it is not
    is_users_policy = False  # the package's own policies never take a masked action
    # Counted over all that it has played, by a runner of a user's policy.
    actions = masked_actions = 0

    @abstractmethod
    def episodes(self, seeds: range) -> Iterator[EpisodeT]:
        """Yield a finished episode for each seed. Each is valid until the next is asked for."""

    def play(self, seeds: range) -> list[Metrics]:
        """Return the metrics of each seed's episode."""
        return [episode.metrics() for episode in self.episodes(seeds)]


class SteppingRunner(Runner[Any]):
    """Steps a copy of the environment with any object that has Stable-Baselines3's `predict`."""

    is_thread_safe = False

    def __init__(self, policy: Predictor, env: Environment) -> None:
        self.policy = policy
        self.env = copy.deepcopy(env)
        self.is_users_policy = not isinstance(policy, Policy)
        self._predict = predict_function(policy)

    def episodes(self, seeds: range) -> Iterator[ScoredEpisode]:
        return map(self._episode, seeds)

    def _episode(self, seed: int) -> ScoredEpisode:
        if isinstance(self.policy, Baseline):
            self.policy.set_random_seed(seed)
        observation, _ = self.env.reset(seed=seed)
        state = None  # a recurrent policy's memory
        is_first_step, terminated = True, False
        while not terminated:
            starts, masks = np.array([is_first_step]), self.env.action_masks()
            action, state = self._predict(observation, state, starts, True, masks)
            observation, _, terminated, _, info = self.env.step(action)
            self.actions += 1
            self.masked_actions += info["invalid_action"]
            is_first_step = False
        return self.env.episode


class PerThreadRunner(Runner[Any]):
    """Steps a policy that can be made afresh, so that each thread has a separate one."""

    def __init__(self, make_policy: Callable[[], Policy], env: Environment) -> None:
        make_policy()  # to refuse bad arguments now
        self._make_policy = make_policy
        self._env = env

    def episodes(self, seeds: range) -> Iterator[ScoredEpisode]:
        return SteppingRunner(self._make_policy(), self._env).episodes(seeds)


def first_episodes(runners: Mapping[str, Runner[EpisodeT]], seeds: range) -> dict[str, EpisodeT]:
    """Play the first seed's episode under each of the first two policies, by their labels."""
    return {label: next(runners[label].episodes(seeds[:1])) for label in list(runners)[:2]}
