"""Ambulance dispatching as evaluation, training and the report see it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from dispatch_gym.agents.packaged import LearnedBaseline, names_packaged
from dispatch_gym.ambulance import rule_families, runners
from dispatch_gym.ambulance.baselines import DirectBaseline, RuleBaseline
from dispatch_gym.ambulance.catalogue import CATALOGUE, WELFARE, parse_rule
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.features import axes
from dispatch_gym.ambulance.features.base import CompiledExtractor
from dispatch_gym.ambulance.features.compact import compact_extractor
from dispatch_gym.ambulance.features.extractor import dispatch_extractor
from dispatch_gym.ambulance.features.general import general_extractor
from dispatch_gym.ambulance.features.general_reward import GeneralShaping
from dispatch_gym.ambulance.features.rewards import (
    BacklogShaping,
    DispatchShaping,
    drive_weight,
)
from dispatch_gym.ambulance.features.typical import typical_response
from dispatch_gym.ambulance.search.hindsight import RuleReplay
from dispatch_gym.ambulance.turns import AmbulanceTurns
from dispatch_gym.ambulance.types import CALL_BY_CALL, PAIR, RANDOM_CHOICE, STATION, UNIT, ZONE
from dispatch_gym.ambulance.viewer import replay
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.features import CostModel, GreedyPolicy
from dispatch_gym.core.illustrations import Distribution, Illustration, Replay
from dispatch_gym.core.metrics import Metric
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.runner import Runner, SteppingRunner, first_episodes
from dispatch_gym.jit.cost_network import CostWeights

SAMPLED_EPISODES = 5  # for the report's distribution of response times
STOCK_EPISODE_STEPS = 1_000  # so a queue that a poor policy lets grow is soon cleared
TYPICAL_CALLS = 50_000
_DEFAULT_BASELINES = {
    ZONE: ["nn", "nn:ties=oldest", "dnn", "centrality"],
    UNIT: ["closest", "preparedness", *(f"composite-{welfare}" for welfare in WELFARE)],
    PAIR: ["closest", "dnn", "centrality", "composite-sen", "assignment"],
}


class AmbulanceProblem(Problem[AmbulanceEnv]):
    baselines = CATALOGUE
    is_compiled = True
    episode_arguments = ("calls", "within", "trace", "days", "replay")
    replay_arguments = ("trace",)
    seeded_arguments: ClassVar[tuple[str, ...]] = ("pattern",)
    generalist_defaults: ClassVar = {"steps": 6_000_000, "trace": 5.0, "exploration": 0.3}

    def episode_cost(self) -> int:
        return self.env.scenario.calls

    def feature_extractor(self) -> CompiledExtractor:
        env = self.env
        return dispatch_extractor(env.scenario, env.decision, len(env.rules), env.observation_spec)

    def axes(self) -> tuple[Axis, Axis]:
        return axes.axes_for(self.env.decision, self.env.scenario)

    def default_baselines(self) -> list[str]:
        return list(self.env.rule_names or _DEFAULT_BASELINES[self.env.decision])

    def rule_families(self, papers_only: bool = False) -> list[list[str]]:
        env = self.env
        families = rule_families.paper_rules(env.decision)
        if env.decision in (PAIR, CALL_BY_CALL) and not papers_only:
            families += rule_families.MATCHING_RULES
        known = [parse_rule(name, env.decision) for family in families for name in family]
        listed = zip(env.rule_names, env.rules, strict=True)
        others = dict.fromkeys(name for name, rule in listed if rule not in known)
        return families + [[name] for name in others]

    def make_baseline(self, name: str) -> Baseline:
        if names_packaged(name, self.baselines):
            return LearnedBaseline(name, self.env)
        return RuleBaseline(name, self.env) if self.env.rules else DirectBaseline(name, self.env)

    def baseline_runner(self, name: str) -> Runner:
        if names_packaged(name, self.baselines):
            return LearnedBaseline(name, self.env).runner_in(self)
        rule = parse_rule(name, self.env.decision)
        if rule.kind == RANDOM_CHOICE and self.env.rules and rule not in self.env.rules:
            return runners.RandomRuleRunner(self.env)
        if rule.function and self.env.decision in (CALL_BY_CALL, STATION):
            return SteppingRunner(self.make_baseline(name), self.env)
        return runners.RuleRunner(rule, self.env)

    def agent_runner(self, network: CostModel, is_generalist: bool = False) -> Runner:
        make_extractor = self.general_extractor if is_generalist else self.feature_extractor
        if not isinstance(network, CostWeights) or any(rule.function for rule in self.env.rules):
            return SteppingRunner(GreedyPolicy(network, make_extractor()), self.env)
        return runners.AgentRunner(network, self.env, make_extractor)

    def reward_shaping(self, envs: Any, reference_score: float) -> RewardShaping:
        scenario = self.env.scenario
        weight = drive_weight(scenario, reference_score) if self.env.decision == ZONE else 0.0
        return DispatchShaping(envs, scenario.call_rate, weight)

    def general_extractor(self) -> CompiledExtractor:
        env = self.env
        return general_extractor(env.scenario, env.decision, len(env.rules), env.observation_spec)

    def general_shaping(self) -> RewardShaping:
        return GeneralShaping(self.env)

    def stock_extractor(self) -> CompiledExtractor:
        env = self.env
        return compact_extractor(env.scenario, env.decision, len(env.rules), env.observation_spec)

    def stock_shaping(self, envs: Any) -> RewardShaping:
        scenario = self.env.scenario
        if self.env.decision not in (ZONE, PAIR) or scenario.trace is not None:
            return RewardShaping()
        return BacklogShaping(envs, scenario, typical_response(scenario, TYPICAL_CALLS))

    def stock_episode_steps(self) -> int | None:
        scenario = self.env.scenario
        is_steady = scenario.trace is None and not (scenario.changes or scenario.operations)
        return STOCK_EPISODE_STEPS if is_steady else None

    def turns(self) -> AmbulanceTurns:
        return AmbulanceTurns(self.env)

    def rule_replay(self, block: int) -> RuleReplay:
        return RuleReplay(self.env.scenario, self.env.decision, self.env.rules, block)

    def metric(self, key: str) -> Metric:
        titles = {"mean_response": "Mean response", "late_fraction": "Late arrivals"}
        return Metric(
            title=titles.get(key, Metric.named(key).title),
            heading=key.replace("_response", "").replace("_fraction", "").replace("_", " "),
            unit="min" if "_response" in key else "",
            digits=3 if key == "mean_response" else 2,
            is_share=key.startswith(("within_", "utilisation", "late_fraction")),
            is_shown=key != "calls" and not key.startswith("mean_response_"),
        )

    def illustrations(self, runners: Mapping[str, Runner], seeds: range) -> Iterator[Illustration]:
        sampled = seeds[:SAMPLED_EPISODES]
        minutes = {
            label: np.concatenate([one.response_times() for one in runner.episodes(sampled)])
            for label, runner in runners.items()
        }
        if all(map(len, minutes.values())):
            yield Distribution(
                heading="Response times",
                samples=minutes,
                caption=f"The first {len(sampled)} episodes",
                x_label="Response time (minutes)",
                y_label="Calls reached (%)",
            )
        yield Replay(replay.replay_data(first_episodes(runners, seeds), self._replay_map))

    def _replay_map(self, journeys: replay.Journeys) -> dict[str, Any]:
        return replay.grid_map(self.env.scenario, journeys)
