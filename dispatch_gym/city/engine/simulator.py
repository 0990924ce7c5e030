"""Episodes of one service, as Python sees them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.ambulance.engine.assembly import assemble
from dispatch_gym.ambulance.engine.base import RULE_SALT, BaseSimulator
from dispatch_gym.ambulance.engine.steps import BEGIN
from dispatch_gym.ambulance.types import CALL_BY_CALL, CLOSEST, HOME, PAIR, STATION, Rule
from dispatch_gym.city.engine import steps
from dispatch_gym.city.engine.observation import CityObservationSpec
from dispatch_gym.city.engine.requests import requests_for
from dispatch_gym.city.engine.service import Service
from dispatch_gym.city.engine.tables import fleet_of, initial_state
from dispatch_gym.city.engine.types import State
from dispatch_gym.city.move_up.rules import move_rule
from dispatch_gym.city.roster import DAY
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.jit.records import as_bytes


class CitySimulator(BaseSimulator):
    """A batch of episodes, in which an action is a unit, a station or a move.

    Given one compiled rule for its decision, it plays whole episodes by itself.
    """

    def __init__(
        self, service: Service, decision: int, rules: Sequence[Rule] = (), episodes: int = 1
    ) -> None:
        super().__init__(steps.step, service.scenario, decision, rules, episodes)
        self.service, city = service, service.city
        self.observation_spec = spec = CityObservationSpec(self.scenario, decision, service.moves)
        agent_moves = decision == STATION and service.moves > 0
        self.actions = len(city.stations) if decision == STATION else len(city.roster) + 1
        self.actions += agent_moves * (len(city.roster) * len(city.stations) + 1)
        own, other = rules[0] if rules else None, service.other_rule
        dispatch, redeploy = (other, own) if decision == STATION else (own, other)
        batch = initial_state(city, service.map, self.scenario.calls, episodes, service.moves)
        sends_closest = dispatch == Rule(CLOSEST)
        sends_home = redeploy == Rule(HOME) or len(city.stations) == 1
        batch.config["sends_closest"], batch.config["sends_home"] = sends_closest, sends_home
        batch.config["counts_late"] = decision == STATION
        mover = self._mover(redeploy) if redeploy and service.moves else None
        batch.config["agent_moves"] = agent_moves
        batch.config["offers_moves"] = bool(mover) if redeploy else agent_moves
        self.engine = steps.Engine(
            batch,
            spec.all_offsets,
            self._adviser(dispatch, CALL_BY_CALL) if dispatch and not sends_closest else None,
            self._adviser(redeploy, STATION) if redeploy and not sends_home else None,
            mover,
        )

    def draw(self, index: int, key: int) -> None:
        self.load(index, *self.service.workload.draw(key))
        self.engine.batch.counters["rule_key"][index] = key ^ RULE_SALT

    def load(self, index: int, calls: Array, weekday: int) -> None:
        """Give an episode its calls, which start at midnight on that day of the week."""
        batch, requests = self.engine.batch, requests_for(self.service.city, calls)
        as_bytes(batch.requests)[index, : len(requests)] = as_bytes(requests)
        batch.counters["length"][index] = len(requests)
        batch.counters["week_minute"][index] = weekday * DAY

    def take_roster(self, city: City) -> None:
        """Play on in a city that differs only in where and when the same units work.

        That is much quicker than making a simulator, but a rule's tables stay as they were.
        """
        self.service = dataclasses.replace(self.service, city=city)
        self.engine = self.engine._replace(batch=self.engine.batch._replace(fleet=fleet_of(city)))

    def play_calls(self, calls: Array, weekday: int) -> None:
        """`play`, for calls that have been drawn already."""
        self.load(0, calls, weekday)
        steps.step(self.engine, np.array([BEGIN]), *self.new_step())

    def _adviser(self, rule: Rule, decision: int) -> steps.Adviser:
        """A dispatching rule names its pair at once, where an agent passes from call to call."""
        spec = CityObservationSpec(self.scenario, decision, self.service.moves)
        scenario = self.service.rule_scenarios[decision]
        chooses = STATION if decision == STATION else PAIR
        engine = assemble(scenario, chooses, [rule], 1, spec.offsets)
        row, mask = np.zeros(spec.width, np.float32), np.zeros(self.scenario.units + 1, np.int8)
        return steps.Adviser(engine, spec.all_offsets, row, mask)

    def _mover(self, rule: Rule) -> steps.Mover | None:
        spec = CityObservationSpec(self.scenario, STATION, self.service.moves)
        moves = move_rule(self.scenario, spec.all_offsets, rule, self.service.city.workings.move_up)
        row, no_mask = np.zeros(spec.width, np.float32), np.zeros(0, np.int8)
        return steps.Mover(moves, spec.all_offsets, row, no_mask) if moves else None

    def _arguments(self) -> tuple[Any, ...]:
        return self.service, self.decision, self.rules, self.episodes

    def _episode_arrays(self) -> list[Array]:
        return list(self.engine.batch[: State._fields.index("config")])
