"""Look-ahead: try each choice on sampled futures, and let a base rule play them out.

Everything is rebuilt from the observation, so the episode's own future is out of reach.
"""

import dataclasses
import zlib

import numpy as np

from dispatch_gym.ambulance.catalogue import parse_rule
from dispatch_gym.ambulance.engine import steps
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.observation_spec import ObservationSpec, decision_in, legal_choices
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.search.futures import look_ahead
from dispatch_gym.ambulance.state import PAIR, UNIT, ZONE
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

USUAL_BASE = {ZONE: "dnn", UNIT: "composite-sen", PAIR: "assignment"}
MAX_CHOICES = 6  # the shortest drives


class Rollout:
    def __init__(self, base: str, futures: int, depth: int) -> None:
        self.base, self.futures, self.depth = base, futures, depth
        self._scenario: Scenario | None = None

    def __call__(self, observation: dict[str, Array], scenario: Scenario) -> int:
        if scenario is not self._scenario:
            self._prepare(scenario, decision_in(observation))
        arrays, layout = self._simulator.arrays, self._observation_spec
        rows, usual = layout.join(observation), np.zeros(1, np.int64)
        steps.consult(arrays, layout.offsets, rows, usual)
        choices = np.array(list(dict.fromkeys([usual[0], *self._shortlist(observation)])))
        costs = np.empty((len(choices), self.futures))
        key = zlib.crc32(rows.tobytes())
        look_ahead(arrays, layout.offsets, rows[0], choices, self.depth, key, costs)
        # A choice must beat the base rule's by a standard error, or noise would do the choosing.
        extra = costs - costs[0]
        cautious = extra.mean(axis=1) + extra.std(axis=1) / np.sqrt(self.futures)
        return int(choices[cautious.argmin()])

    def _prepare(self, scenario: Scenario, chooses: int) -> None:
        rule = parse_rule(USUAL_BASE[chooses] if self.base == "usual" else self.base, chooses)
        if rule.function:
            raise InputError(f"rollout's base must be a compiled rule, not {self.base!r}.")
        room = scenario.calls + self.depth
        nominal = dataclasses.replace(
            scenario, calls=room, trace=None, changes=None, priorities=None, source=None
        )
        self._observation_spec = ObservationSpec(nominal, chooses, 0)
        self._scenario, self._simulator = scenario, Simulator(nominal, chooses, [rule])

    def _shortlist(self, observation: dict[str, Array]) -> list[int]:
        simulator = self._simulator
        if simulator.chooses == PAIR:
            drives = simulator.scenario.travel[observation["unit_zone"].astype(int)]
            drives = np.append(drives, -1)  # holding is always worth a try
        else:
            drives = observation["zone_travel" if simulator.chooses == ZONE else "unit_travel"]
        legal = np.flatnonzero(legal_choices(observation))
        return legal[drives[legal].argsort(kind="stable")[:MAX_CHOICES]].tolist()
