"""Look-ahead: try each choice on sampled futures, and let a base rule play them out.

Everything is rebuilt from the observation, so the episode's own future is out of reach.
"""

import dataclasses
import zlib
from collections.abc import Callable

import numpy as np

from dispatch_gym.ambulance.dynamics.sampling import new_blocks
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.observation_spec import (
    AmbulanceObservationSpec,
    decision_in,
    legal_choices,
)
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.search.futures import look_ahead
from dispatch_gym.ambulance.types import PAIR, UNIT, ZONE, Rule
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.validation import InputError

DEFAULT_BASE = {ZONE: "dnn", UNIT: "composite-sen", PAIR: "assignment"}
MAX_CHOICES = 6  # the shortest drives


class Rollout:
    """A rule that tries `futures` samples of the next `depth` calls for each promising choice."""

    def __init__(
        self, base: str, futures: int, depth: int, parse_rule: Callable[[str, int], Rule]
    ) -> None:
        self.base, self.futures, self.depth, self._parse_rule = base, futures, depth, parse_rule
        self._scenario: Scenario | None = None
        self._blocks = new_blocks()

    def __call__(self, observation: Observation, scenario: Scenario) -> int:
        if scenario is not self._scenario:
            self._prepare(scenario, decision_in(observation))
        rows = self._observation_spec.join(observation)
        (base_choice,) = self._simulator.rule_actions(rows)
        choices = np.array(list(dict.fromkeys([base_choice, *self._shortest_drives(observation)])))
        costs, key = np.empty((len(choices), self.futures)), zlib.crc32(rows.tobytes())
        look_ahead(self._simulator.engine, self._blocks, rows[0], choices, self.depth, key, costs)
        # A choice must beat the base rule's by a standard error, or noise would do the choosing.
        extra = costs - costs[0]
        cautious = extra.mean(axis=1) + extra.std(axis=1) / np.sqrt(self.futures)
        return int(choices[cautious.argmin()])

    def _prepare(self, scenario: Scenario, decision: int) -> None:
        name = DEFAULT_BASE[decision] if self.base == "usual" else self.base
        rule = self._parse_rule(name, decision)
        if rule.function:
            raise InputError(f"rollout's base must be a compiled rule, not {self.base!r}.")
        room = scenario.calls + self.depth
        nominal = dataclasses.replace(
            scenario, calls=room, trace=None, changes=None, priorities=None, source=None
        )
        self._observation_spec = AmbulanceObservationSpec(nominal, decision, 0)
        self._scenario, self._simulator = scenario, Simulator(nominal, decision, [rule])

    def _shortest_drives(self, observation: Observation) -> list[int]:
        simulator = self._simulator
        if simulator.decision == PAIR:
            drives = simulator.scenario.travel[observation["unit_zone"].astype(int)]
            drives = np.append(drives, -1)  # holding is always worth a try
        else:
            drives = observation["zone_travel" if simulator.decision == ZONE else "unit_travel"]
        legal = np.flatnonzero(legal_choices(observation))
        return legal[drives[legal].argsort(kind="stable")[:MAX_CHOICES]].tolist()
