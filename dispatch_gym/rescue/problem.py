"""Rescue scheduling as evaluation, training and the report see it."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from gymnasium.vector import VectorEnv

from dispatch_gym.core.bins import Axis
from dispatch_gym.core.illustrations import Illustration, Schedules
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.runner import Runner, first_episodes
from dispatch_gym.core.types import Array
from dispatch_gym.rescue.baselines import CATALOGUE
from dispatch_gym.rescue.environments import RescueEnv
from dispatch_gym.rescue.features import VisitFeatures

HARM_PER_UNIT_COST = 25.0  # puts rewards on the scale of the first feature


class RescueProblem(Problem[RescueEnv]):
    """The baselines, features and charts of both rescue environments."""

    baselines = CATALOGUE
    replay_arguments = ("instance",)
    recipe_defaults: ClassVar = {"steps": 300_000, "trace": 5.0, "horizon": 1_000.0}

    def episode_cost(self) -> int:
        return max(100 * self.env.incidents, self.env.observation_spec.width)

    def feature_extractor(self) -> VisitFeatures:
        return VisitFeatures(self.env.observation_spec)

    def axes(self) -> tuple[Axis, Axis]:
        return (
            Axis("incidents left", (1, 5, 10, 20), _open_count),
            Axis("top severity left", (0, 3, 4, 5), _top_severity),
        )

    def default_baselines(self) -> list[str]:
        return ["greedy", "ratio", "best"]

    def reward_shaping(self, envs: VectorEnv, reference_score: float) -> RewardShaping:
        return RewardShaping(1 / HARM_PER_UNIT_COST)

    def illustrations(self, runners: Mapping[str, Runner], seeds: range) -> Iterator[Illustration]:
        episodes = first_episodes(runners, seeds)
        yield Schedules({label: episode.chart() for label, episode in episodes.items()})


def _is_open(observations: Observation) -> Array:
    """[observation, incident]: whether it still needs a unit."""
    return observations["unmet"].reshape(*observations["severity"].shape, -1).sum(axis=2) > 0


def _open_count(observations: Observation) -> Array:
    return _is_open(observations).sum(axis=1)


def _top_severity(observations: Observation) -> Array:
    return (observations["severity"] * _is_open(observations)).max(axis=1)
