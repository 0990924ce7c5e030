"""Episodes of one scenario, as Python sees them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dispatch_gym.ambulance.dynamics.sampling import draw_episode, new_blocks
from dispatch_gym.ambulance.engine import steps
from dispatch_gym.ambulance.engine.assembly import assemble
from dispatch_gym.ambulance.engine.backlog import backlog_meter
from dispatch_gym.ambulance.engine.base import RULE_SALT, BaseSimulator, Step
from dispatch_gym.ambulance.engine.steps import (
    ASSIGNED,
    BEGIN,
    ELAPSED,
    LOOK,
    REWARD,
    SKIP,
    TERMINATED,
)
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.rules.python import ask_python_rule
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import CALL_BY_CALL, PAIR, STATION, UNIT, ZONE, Rule
from dispatch_gym.core.types import Array


class Simulator(BaseSimulator):
    """A batch of episodes, in which an action is a zone, a unit, a pair or a station.

    A single rule plays whole episodes by itself. Given several, the action is one of the rules.
    """

    def __init__(
        self, scenario: Scenario, decision: int, rules: Sequence[Rule] = (), episodes: int = 1
    ) -> None:
        super().__init__(steps.step, scenario, decision, rules, episodes)
        self.observation_spec = spec = AmbulanceObservationSpec(scenario, decision, len(rules))
        self.actions = {
            ZONE: len(rules) or scenario.zones,
            UNIT: len(rules) or scenario.units,
            PAIR: scenario.units * scenario.zones + 1,
            CALL_BY_CALL: scenario.units + 1,
            STATION: len(scenario.operations.stations) if scenario.operations else 0,
        }[decision]
        self.engine = assemble(scenario, decision, rules, episodes, spec.offsets)
        self._blocks = new_blocks()
        self._backlog: Callable[[], Array] | None = None

    @property
    def details(self) -> Array | None:
        """[episode, call], where calls have priorities."""
        priorities = getattr(self.engine.loop, "priorities", None)
        return None if priorities is None else priorities.details

    def draw(self, index: int, key: int) -> None:
        batch, scenario = self.engine.batch, self.scenario
        if scenario.source:
            assert self.details is not None
            length = scenario.source(
                np.random.default_rng(key), batch.calls[index], self.details[index]
            )
            batch.counters["length"][index] = length
        if scenario.start is None or (scenario.trace is None and scenario.operations is None):
            calls, units = batch.calls[index], batch.units[index]
            draw_episode(batch.config, batch.phases, calls, units, self._blocks, key)
        batch.counters["rule_key"][index] = key ^ RULE_SALT

    def step(self, actions: Array, out: Step) -> None:
        super().step(actions, out)
        if self._has_python_rules:
            for index in np.flatnonzero(actions >= BEGIN).tolist():
                self._ask_python_rules(index, actions[index] == BEGIN, out)

    def replay(self, calls: Array, details: Array | None, starts: Array, key: int) -> Array:
        """`play` with given calls and start zones. Returns a view of their response times."""
        batch, count = self.engine.batch, len(calls)
        batch.calls[0, :count], batch.units["start"][0] = calls, starts
        if self.details is not None:
            self.details[0, :count] = details
        batch.counters["length"], batch.counters["rule_key"] = count, key ^ RULE_SALT
        self.step_one(BEGIN)
        return batch.calls["response"][0, :count]

    def backlog(self) -> Array:
        if self._backlog is None:
            self._backlog = backlog_meter(self.scenario, self.engine.batch)
        return self._backlog()

    def seed_rules(self, key: int) -> None:
        """Make `rule_actions` take the random choices of the episode with this key."""
        counters = self.engine.batch.counters
        counters["rule_key"] = key ^ RULE_SALT
        counters["choices"] = counters["station_choices"] = 0

    def rule_actions(self, rows: Array) -> Array:
        """The single compiled rule's action for each flat observation."""
        actions = np.empty(len(rows), np.int64)
        steps.rule_actions(self.engine, rows, actions)
        return actions

    def _ask_python_rules(self, index: int, has_begun: bool, out: Step) -> None:
        """Fill in the picks that compiled code cannot, and go on while all rules agree."""
        assert self._step
        picks, outcome = self.engine.batch.picks[index], out.outcomes[:, index]
        actions, agreed = np.full(self.episodes, SKIP), True
        while agreed and not outcome[TERMINATED]:
            for place, rule in enumerate(self.rules):
                if rule.function:
                    observation = self.observation_spec.split(out.rows[index].copy())
                    picks[place] = ask_python_rule(rule, observation, self.scenario)
            agreed = bool((picks == picks[0]).all())
            actions[index] = LOOK if not agreed else picks[0] if self.decision == PAIR else 0
            so_far = outcome.copy()
            self._step(self.engine, actions, *out)
            for total in (REWARD, ELAPSED, ASSIGNED):
                outcome[total] += so_far[total]
        if has_begun:  # the first step pays for what came before it
            self.engine.batch.counters["cost"][index] -= outcome[REWARD]
            outcome[REWARD] = 0.0

    def _arguments(self) -> tuple[Any, ...]:
        return self.scenario, self.decision, self.rules, self.episodes

    def _episode_arrays(self) -> list[Array]:
        batch, loop = self.engine.batch, self.engine.loop
        names = State._fields[State._fields.index("counters") : State._fields.index("config")]
        return [
            *(getattr(batch, name) for name in names),
            *(getattr(loop, "priorities", None) or ()),
            *([self.engine.stations.crews] if self.engine.stations else []),
        ]
