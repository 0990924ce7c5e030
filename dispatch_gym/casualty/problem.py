"""Mass-casualty response as evaluation, training and the report see it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from gymnasium.vector import VectorEnv

from dispatch_gym.casualty.baselines import CATALOGUE
from dispatch_gym.casualty.environments import CasualtyEnv
from dispatch_gym.casualty.features import TaskFeatures
from dispatch_gym.casualty.rewards import ForgoneLivesShaping
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.illustrations import Illustration, Schedules
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.runner import Runner, first_episodes
from dispatch_gym.core.types import Array

COST_PER_DEATH = 10.0  # puts rewards on the scale of the first feature


class CasualtyProblem(Problem[CasualtyEnv]):
    """The baselines, features and charts of the mass-casualty environment."""

    baselines = CATALOGUE
    # Cautious steps, since the prior policy is good and noise can spoil it.
    recipe_defaults: ClassVar = {
        "steps": 200_000,
        "learning_rate": 0.0002,
        "trace": 10.0,
        "horizon": 200.0,
        "exploration": 0.3,
    }
    test_episodes = 50  # its planners are slow

    def episode_cost(self) -> int:
        return 300 * self.env.scenario.casualty_count

    def feature_extractor(self) -> TaskFeatures:
        return TaskFeatures(self.env)

    def axes(self) -> tuple[Axis, Axis]:
        return (
            Axis("minute", (0, 15, 45, 90), lambda observations: observations["minute"][:, 0]),
            Axis("crew (fire, ambulance, HART)", (0, 1, 2), _kind_of_free_crew),
        )

    def default_baselines(self) -> list[str]:
        return ["triage-greedy", "nearest-task", "local-search", "planner"]

    def reward_shaping(self, envs: VectorEnv, reference_score: float) -> RewardShaping:
        return RewardShaping(COST_PER_DEATH)

    def stock_shaping(self, envs: Any) -> RewardShaping:
        return ForgoneLivesShaping()

    def illustrations(self, runners: Mapping[str, Runner], seeds: range) -> Iterator[Illustration]:
        episodes = first_episodes(runners, seeds)
        yield Schedules({label: episode.chart() for label, episode in episodes.items()})


def _kind_of_free_crew(observations: Observation) -> Array:
    return (observations["crew_kind"] * observations["free_crew"]).sum(axis=1)
