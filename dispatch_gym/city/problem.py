"""A city's two decisions as evaluation, training and the report see them."""

from dataclasses import replace
from typing import Any, ClassVar

from dispatch_gym.ambulance.baselines import DirectBaseline
from dispatch_gym.ambulance.features.base import CompiledExtractor
from dispatch_gym.ambulance.features.redeployment import redeployment_extractor
from dispatch_gym.ambulance.features.rewards import RedeploymentShaping
from dispatch_gym.ambulance.problem import AmbulanceProblem
from dispatch_gym.ambulance.rule_families import station_rules
from dispatch_gym.ambulance.scenario import MAX_CALLS
from dispatch_gym.ambulance.viewer.replay import Journeys
from dispatch_gym.city.environments import CityBasedEnv, CityBasedV1Env
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.types import Array


class CityBasedProblem(AmbulanceProblem):
    env: CityBasedEnv
    folder_arguments: ClassVar = {"city": "city.*"}
    seeded_arguments = ("city",)
    generalist_defaults: ClassVar = {}

    def general_extractor(self) -> CompiledExtractor:
        return self.feature_extractor()

    def general_shaping(self) -> RewardShaping:
        return self.reward_shaping(self.env, reference_score=0.0)

    def _replay_map(self, journeys: Journeys) -> dict[str, Any]:
        from dispatch_gym.city.replay import city_map

        return city_map(self.env.city, journeys)


class CityProblem(CityBasedProblem):
    """Which unit goes to a call."""

    def make_baseline(self, name: str) -> Baseline:
        if not isinstance(self.env, CityBasedV1Env) or name_in(name) != "closest":
            return super().make_baseline(name)
        remoteness = self.env.city.remoteness(self.env.city.practice.closest_by)
        return DirectBaseline(name, self.env, replace(self.env.scenario, travel=remoteness))

    def episode_cost(self) -> int:
        # Its rules weigh every zone for every unit.
        return min(10 * self.env.scenario.calls, MAX_CALLS)

    def default_baselines(self) -> list[str]:
        return ["closest", "composite-misery", "composite-sen", "centrality", "assignment"]


class HomeBaseline(Baseline):
    """`home` in v1, where a unit's home can change with the hour, and the observation shows it."""

    def act(self, rows: Array) -> Array:
        return self._observation_spec.split_rows(rows)["home_station"].argmax(axis=1)


class RedeployProblem(CityBasedProblem):
    """Which station a freed unit goes to."""

    # Cautious steps, since the prior policy is good and noise can spoil it.
    recipe_defaults: ClassVar = {
        "learning_rate": 0.0002,
        "trace": 10.0,
        "horizon": 20.0,
        "exploration": 0.3,
    }

    def make_baseline(self, name: str) -> Baseline:
        baseline = super().make_baseline(name)
        is_home = isinstance(self.env, CityBasedV1Env) and name_in(name) == "home"
        return HomeBaseline(name, self.env) if is_home else baseline

    def feature_extractor(self) -> CompiledExtractor:
        return redeployment_extractor(self.env.scenario, self.env.observation_spec)

    def stock_extractor(self) -> CompiledExtractor:
        return self.feature_extractor()

    def default_baselines(self) -> list[str]:
        return ["home", "mexclp", "compliance", "dmexclp"]

    def rule_families(self, papers_only: bool = False) -> list[list[str]]:
        assert self.env.scenario.operations
        return station_rules(self.env.scenario.operations.radius)

    def reward_shaping(self, envs: Any, reference_score: float) -> RewardShaping:
        return RedeploymentShaping(self.env.scenario.call_rate)
