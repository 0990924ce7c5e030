"""Whole episodes in compiled code, of a rule or of a trained agent."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dispatch_gym.ambulance.engine.base import BaseRecord
from dispatch_gym.ambulance.engine.small_map import PROGRESS, SIDE_BY_SIDE, play_side_by_side
from dispatch_gym.ambulance.engine.steps import BEGIN, TERMINATED, step_engine
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.features.base import CompiledExtractor, extract
from dispatch_gym.ambulance.rules.small_map import ZONES, has_small_map_form, small_map_form
from dispatch_gym.ambulance.types import ZONE, Rule
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.types import Array
from dispatch_gym.jit.cost_network import WIDTH, CostWeights, cheapest_action
from dispatch_gym.jit.decorators import jit_entry
from dispatch_gym.jit.rng import episode_key
from dispatch_gym.jit.simd import padded

DRAWS_AT_ONCE = 1_024  # one at a time, they would take longer than the steps
CALLS_AT_ONCE = 1_000_000  # longer episodes are not played side by side, to save memory


class RuleRunner(Runner):
    """Plays a baseline with no Python between its decisions, unless the rule is in Python."""

    def __init__(self, rule: Rule, env: AmbulanceEnv) -> None:
        self._rule, self._env, self.is_thread_safe = rule, env, rule.function is None

    def episodes(self, seeds: range) -> Iterator[BaseRecord]:
        scenario = self._env.scenario
        is_plain = not (scenario.changes or scenario.priorities) and self._env.decision == ZONE
        if is_plain and has_small_map_form(scenario, self._rule):
            return self._side_by_side(seeds)
        return self._one_by_one(seeds)

    def _one_by_one(self, seeds: range) -> Iterator[BaseRecord]:
        simulator = self._env.new_simulator([self._rule])
        for seed in seeds:
            simulator.play(episode_key(seed))
            yield self._env.record(simulator, 0)

    def _side_by_side(self, seeds: range) -> Iterator[BaseRecord]:
        scenario = self._env.scenario
        width = max(min(SIDE_BY_SIDE, len(seeds), CALLS_AT_ONCE // scenario.calls), 1)
        simulator = self._env.new_simulator([], width)
        batch, progress = simulator.engine.batch, np.zeros(width, PROGRESS)
        rule = small_map_form(scenario, batch, self._rule)
        heads = padded(np.zeros((width, ZONES)), np.int64)
        for first in range(0, len(seeds), width):
            together = seeds[first : first + width]
            for index, seed in enumerate(together):
                simulator.draw(index, episode_key(seed))
            play_side_by_side(batch, rule, heads, progress[: len(together)])
            for index, seed in enumerate(together):
                if progress["has_failed"][index]:
                    yield from self._one_by_one(range(seed, seed + 1))
                else:
                    yield self._env.record(simulator, index)


class RandomRuleRunner(Runner):
    """Plays `random` among an environment's rules, with the choices that `RuleBaseline` makes."""

    is_thread_safe = False

    def __init__(self, env: AmbulanceEnv) -> None:
        self._env = env

    def episodes(self, seeds: range) -> Iterator[BaseRecord]:
        simulator = self._env.new_simulator(self._env.rules)
        for seed in seeds:
            simulator.draw(0, episode_key(seed))
            for action in self._actions(np.random.default_rng(seed)):
                _, _, outcomes = simulator.step_one(action)
                if outcomes[TERMINATED]:
                    break
            yield self._env.record(simulator, 0)

    def _actions(self, generator: np.random.Generator) -> Iterator[int]:
        yield BEGIN
        while True:
            yield from generator.integers(len(self._env.rules), size=DRAWS_AT_ONCE).tolist()


class AgentRunner(Runner):
    """Plays a trained agent with no Python between its decisions."""

    def __init__(
        self,
        weights: CostWeights,
        env: AmbulanceEnv,
        make_extractor: Callable[[], CompiledExtractor],
    ) -> None:
        self._weights, self._env, self._make_extractor = weights, env, make_extractor

    def episodes(self, seeds: range) -> Iterator[BaseRecord]:
        simulator = self._env.new_simulator(self._env.rules)
        extractor = self._make_extractor()
        _, (actions,), (features,) = extractor.blank(1)
        work = (
            np.empty(1, np.int64),
            *simulator.new_step(),
            actions,
            features,
            np.empty(WIDTH, np.float32),
        )
        for seed in seeds:
            simulator.draw(0, episode_key(seed))
            play_agent(simulator.engine, extractor.tables, self._weights, work)
            yield self._env.record(simulator, 0)


@jit_entry
def play_agent(engine: Any, tables: Any, weights: CostWeights, work: tuple[Array, ...]) -> None:
    """Play the episode that has been drawn, always taking the cheapest candidate action."""
    action, rows, masks, outcomes, candidates, features, hidden = work
    action[0] = BEGIN
    while True:
        step_engine(engine, action, rows, masks, outcomes)
        if outcomes[TERMINATED, 0]:
            return
        count = extract(tables, rows[0], candidates, features)
        action[0] = cheapest_action(weights, count, candidates, features, hidden)
