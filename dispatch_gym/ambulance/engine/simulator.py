"""Episodes of one scenario, as Python sees them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.ambulance.catalogue import Rule
from dispatch_gym.ambulance.engine import steps
from dispatch_gym.ambulance.engine.initial_state import allocate
from dispatch_gym.ambulance.observation_spec import ObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import OFFER, PAIR, STATION, UNIT, ZONE, World
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import specialised

EPISODE_FIELDS = World._fields.index("setup")

Outcome = tuple[float, bool, bool, float, int]


class Simulator:
    """With rules, an action names a rule; without, a zone, a unit, a pair or a station."""

    _step: Any = None

    def __init__(
        self, scenario: Scenario, chooses: int, rules: Sequence[Rule] = (), episodes: int = 1
    ) -> None:
        self.scenario, self.chooses, self.rules = scenario, chooses, tuple(rules)
        self.observation_spec = ObservationSpec(scenario, chooses, len(rules))
        choices = {
            ZONE: scenario.zones,
            UNIT: scenario.units,
            PAIR: scenario.units * scenario.zones + 1,
            OFFER: scenario.units + 1,
            STATION: len(scenario.operations.stations) if scenario.operations else 0,
        }
        self.actions = len(rules) or choices[chooses]
        self.arrays = tuple(allocate(scenario, chooses, rules, episodes))
        self.has_python_rules = any(rule.function for rule in rules)

    def __getstate__(self) -> dict[str, Any]:
        """Only the episodes: the tables and the memo are large, and can be made again."""
        return {**self.__dict__, "arrays": self.arrays[:EPISODE_FIELDS], "_step": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        shared = allocate(self.scenario, self.chooses, self.rules, 0)
        self.arrays += shared[EPISODE_FIELDS:]

    @property
    def world(self) -> World:
        return World(*self.arrays)

    def blank(self, *batch: int) -> tuple[Array, Array]:
        """A fresh observation row and mask."""
        row = np.zeros((*batch, self.observation_spec.width), np.float32)
        return row, np.empty((*batch, self.actions), np.int8)

    def draw(self, index: int, key: int) -> None:
        """Put a new episode at minute 0."""
        if source := self.scenario.source:
            world, generator = self.world, np.random.default_rng(key)
            length = source(generator, world.calls[index], world.details[index])
            world.status["length"][index] = length
        steps.draw(self.arrays, index, key)

    def begin(self, index: int, key: int, row: Array, mask: Array) -> Outcome:
        self.draw(index, key)
        return self.step(index, steps.BEGIN, row, mask)

    def step(self, index: int, action: int, row: Array, mask: Array) -> Outcome:
        arguments = (self.arrays, index, action, self.observation_spec.offsets, row, mask)
        if self._step is None:
            self._step = specialised(steps.step, *arguments)
        outcome = self._step(*arguments)
        if self.has_python_rules:
            return self._ask_python_rules(index, action, outcome, row, mask)
        return outcome

    def step_all(self, actions: Array, rows: Array, masks: Array) -> Array:
        """The five parts of an outcome, a row each."""
        outcomes = np.empty((5, len(actions)))
        if self.has_python_rules:
            for index, action in enumerate(actions):
                outcomes[:, index] = self.step(index, int(action), rows[index], masks[index])
        else:
            steps.step_all(
                self.arrays, actions, self.observation_spec.offsets, rows, masks, outcomes
            )
        return outcomes

    def _ask_python_rules(
        self, index: int, action: int, outcome: Outcome, row: Array, mask: Array
    ) -> Outcome:
        """Fill in the picks that compiled code cannot, and go on while all rules agree."""
        reward, over, _, elapsed, assigned = outcome
        world, offsets = self.world, self.observation_spec.offsets
        picks = world.picks[index]
        while not over:
            for place, rule in enumerate(self.rules):
                if rule.function:
                    picks[place] = rule.ask(self.observation_spec.split(row.copy()), self.scenario)
            agreed = bool((picks == picks[0]).all())
            row[:] = 0
            gained, over, _, minutes, calls = steps.step(
                self.arrays, index, 0 if agreed else steps.LOOK, offsets, row, mask
            )
            reward, elapsed, assigned = reward + gained, elapsed + minutes, assigned + calls
            if not agreed:
                break
        if action == steps.BEGIN:  # the first step pays for what came before it
            world.status["cost"][index] -= reward
            reward = 0.0
        return reward, over, False, elapsed, assigned
