"""All that evaluation, training, sweeps and the report know about a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

from dispatch_gym.core.baseline import Baseline, BaselineSpec, ChoosingBaseline
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.env import Environment
from dispatch_gym.core.features import CostModel, FeatureExtractor, GreedyPolicy
from dispatch_gym.core.illustrations import Illustration
from dispatch_gym.core.metrics import Metric
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.runner import PerThreadRunner, Runner
from dispatch_gym.core.settings import name_in

Env = TypeVar("Env", bound=Environment)


class Problem(ABC, Generic[Env]):
    """An environment, with its baselines and the features that an agent learns from.

    A new problem sets `baselines` and writes the three abstract methods. Everything after those
    has a default that works.
    """

    baselines: ClassVar[Mapping[str, BaselineSpec]]

    def __init__(self, env: Env) -> None:
        self.env = env

    @abstractmethod
    def episode_cost(self) -> int:
        """The work of one episode, where a simulated call counts 1. It sizes batches and runs."""

    @abstractmethod
    def feature_extractor(self) -> FeatureExtractor:
        """A new extractor for the environment's observations."""

    @abstractmethod
    def axes(self) -> tuple[Axis, Axis]:
        """The two measures by which `explain` and the tabular learner sort decisions."""

    # Baselines

    def default_baselines(self) -> list[str]:
        """The baselines to compare when the user names none."""
        return list(self.baselines)

    def fixed_rules(self, names: list[str]) -> list[str]:
        """Those of the named baselines that do not search."""
        return [name for name in names if not self.baselines[name_in(name)].searches]

    def rule_families(self, papers_only: bool = False) -> list[list[str]]:
        """The fixed rules that an agent must beat. Each family is tuned over its settings."""
        return [[name] for name in self.fixed_rules(self.default_baselines())]

    def make_baseline(self, name: str) -> Baseline:
        """The baseline for a text such as `centrality:weight=0.8`."""
        return ChoosingBaseline(name, self.env, self.baselines)

    # Whole episodes

    is_compiled: ClassVar[bool] = False  # whether episodes and batches run outside Python
    episode_arguments: ClassVar[tuple[str, ...]] = ()  # they pick episodes, not conditions
    replay_arguments: ClassVar[tuple[str, ...]] = ()  # given one, episodes hardly differ by seed
    folder_arguments: ClassVar[Mapping[str, str]] = {}  # a pattern of the files in each folder

    def baseline_runner(self, name: str) -> Runner:
        """The quickest way to play a baseline."""
        return PerThreadRunner(partial(self.make_baseline, name), self.env)

    def agent_runner(self, network: CostModel) -> Runner:
        """The quickest way to play a trained agent."""
        return PerThreadRunner(partial(self._agent, network), self.env)

    # Training

    recipe_defaults: ClassVar[Mapping[str, Any]] = {}
    test_episodes: ClassVar[int] = 200  # of the comparison that ends a training run

    def reward_shaping(self, envs: Any, reference_score: float) -> RewardShaping:
        """For a vector environment of this problem, given the best fixed rule's main metric."""
        return RewardShaping()

    # Reporting

    def metric(self, key: str) -> Metric:
        """How to write one of the environment's metrics."""
        return Metric.named(key)

    def illustrations(self, runners: Mapping[str, Runner], seeds: range) -> Iterator[Illustration]:
        """What the report shows of these policies. The first two are the ones to contrast."""
        return iter(())

    def _agent(self, network: CostModel) -> GreedyPolicy:
        return GreedyPolicy(network, self.feature_extractor())
