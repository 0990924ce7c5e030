"""Rules that pair an idle unit with a waiting zone, or hold."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.stations import Stations, seen_by_dispatcher
from dispatch_gym.ambulance.dynamics.units import idle_unit, is_idle
from dispatch_gym.ambulance.rules.base import apply_rules
from dispatch_gym.ambulance.rules.centrality import weighted_degree
from dispatch_gym.ambulance.rules.default import closest_pair, hold_action, pair_action
from dispatch_gym.ambulance.rules.matching import FREE, WORK_ROWS, match
from dispatch_gym.ambulance.rules.unit import UnitRules
from dispatch_gym.ambulance.rules.zone import ZoneRules
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import (
    IDLE,
    NO_PICK,
    OFF_DUTY,
    ON_SCENE,
    PYTHON,
    RANDOM_CHOICE,
    RESPONDING,
)
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.rng import random_bits

# Among equally good matchings, older calls are served first.
SENIORITY_MINUTES = 1e-7
OFF_DUTY_MINUTES = 1e6


class SimplePairRule(NamedTuple):
    """`closest`, `random`, or a rule that is written in Python."""

    kind: int
    zones: Array  # working space

    def apply_rules(self, state: State) -> None:
        if self.kind == RANDOM_CHOICE:
            state.picks[0] = random_pair(state, self.zones)
        else:
            state.picks[0] = NO_PICK if self.kind == PYTHON else closest_pair(state)


class ZoneRuleForPairs(NamedTuple):
    """A rule of the centrality paper chooses the zone, where several have calls."""

    rule: ZoneRules

    def apply_rules(self, state: State) -> None:
        counters, state.picks[0] = state.counters, closest_pair(state)
        if counters.occupied > 1:
            apply_rules(self.rule, state)
            state.picks[0] = pair_action(len(state.sites), counters.freed_unit, state.picks[0])


class UnitRuleForPairs(NamedTuple):
    """A rule of the preparedness paper chooses the unit, where several are idle."""

    rule: UnitRules

    def apply_rules(self, state: State) -> None:
        counters, state.picks[0] = state.counters, closest_pair(state)
        if counters.idle > 1:
            apply_rules(self.rule, state)
            state.picks[0] = pair_action(len(state.sites), state.picks[0], counters.call_zone)


class AssignmentRule(NamedTuple):
    """Match all units to waiting calls for the least sum of (1 + t) / c^w.

    t is the expected time to get there, a busy unit's job included, and c is weighted degree.
    The oldest call that gets an idle unit is served. If none does, the rule holds.
    """

    weight: float
    stations: Stations | None
    zones: Array  # this and the rest are working space
    call_zones: Array
    costs: Array  # [unit, call]
    work: Array

    @classmethod
    def allocate(
        cls, scenario: Scenario, weight: float, stations: Stations | None
    ) -> "AssignmentRule":
        columns = scenario.units * scenario.zones + 1
        return cls(
            weight=float(weight),
            stations=stations,
            zones=np.zeros(scenario.zones, np.int64),
            call_zones=np.zeros(columns, np.int64),
            costs=np.zeros((scenario.units, columns)),
            work=np.zeros((WORK_ROWS, columns)),
        )

    def apply_rules(self, state: State) -> None:
        calls, units = list_calls(state, self.zones, self.call_zones), len(state.units)
        fill_costs(state, self, calls)
        match(self.costs, units, max(calls, units), self.work)
        unit_of_call, state.picks[0] = self.work[0], hold_action(state)
        for call in range(calls):
            unit = int(unit_of_call[call])
            if unit != FREE and is_idle(state.units[unit]):
                state.picks[0] = pair_action(len(state.sites), unit, self.call_zones[call])
                return


@kernel
def sort_by_age(state: State, zones: Array) -> None:
    """List the waiting zones, the one with the oldest call first."""
    for slot in range(state.counters.occupied):
        zone, place = state.occupied[slot], np.int64(slot)
        while place > 0 and state.queues[zones[place - 1]].oldest > state.queues[zone].oldest:
            zones[place] = zones[place - 1]
            place -= 1
        zones[place] = zone


@kernel
def random_pair(state: State, zones: Array) -> int:
    """Any legal action, each as likely as the others."""
    counters = state.counters
    pairs = np.int64(counters.idle) * counters.occupied
    drawn = random_bits(counters.rule_key, counters.choices) % (pairs + counters.may_hold)
    if drawn == pairs:
        return hold_action(state)
    sort_by_age(state, zones)
    unit = idle_unit(state.units, drawn // counters.occupied)
    return pair_action(len(state.sites), unit, zones[drawn % counters.occupied])


@kernel
def list_calls(state: State, zones: Array, call_zones: Array) -> int:
    """List each waiting call's zone, and return how many there are.

    No zone can take more units than there are, so long queues cost nothing more.
    """
    calls = 0
    sort_by_age(state, zones)
    for slot in range(state.counters.occupied):
        for _ in range(min(state.queues[zones[slot]].waiting, len(state.units))):
            call_zones[calls] = zones[slot]
            calls += 1
    return calls


@kernel
def fill_costs(state: State, rule: AssignmentRule, calls: int) -> None:
    """With more units than calls, further columns of no cost let the spare units stay."""
    top = 0.0
    for call in range(calls):
        top = max(top, weighted_degree(state.degree, rule.call_zones[call]))
    for call in range(max(calls, len(state.units))):
        zone, factor = rule.call_zones[min(call, calls - 1)], 1.0
        if rule.weight > 0 and top > 0:
            factor = (top / weighted_degree(state.degree, zone)) ** rule.weight
        for unit in range(len(state.units)):
            minutes = expected_arrival(state, rule.stations, unit, zone)
            cost = (1.0 + minutes) * factor + call * SENIORITY_MINUTES
            rule.costs[unit, call] = cost if call < calls else 0.0


@kernel
def expected_arrival(state: State, stations: Stations | None, unit: int, zone: int) -> float:
    """Minutes until the unit could be there, from what an observation shows, to its precision."""
    status, place, drive = seen_by_dispatcher(state, stations, unit)
    minutes, onward = np.float64(np.float32(drive)), state.routes[place, zone].minutes
    if status == OFF_DUTY:
        return OFF_DUTY_MINUTES
    handover = state.config.handover_mean * (status != IDLE)
    if status == RESPONDING or status == ON_SCENE:
        site, chance = state.sites[place], state.config.hospital_prob
        by_hospital = site.to_hospital + handover + state.routes[site.hospital, zone].minutes
        return minutes + state.config.service_mean + (1 - chance) * onward + chance * by_hospital
    return minutes + handover + onward
