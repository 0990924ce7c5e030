"""Rules that choose an idle unit for a new call (Lee, 2011)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import idle_unit, is_idle
from dispatch_gym.ambulance.rules.base import rule_table
from dispatch_gym.ambulance.rules.default import NEVER, closest_unit, unit_in, unit_order
from dispatch_gym.ambulance.rules.preparedness import (
    Welfare,
    is_tracked,
    memo_for,
    track_idle_units,
    welfare_without,
)
from dispatch_gym.ambulance.rules.welfare_bounds import list_possible_winners
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import (
    AVERAGE,
    COMPOSITE,
    DAGUM,
    MISERY,
    NO_PICK,
    PREPAREDNESS,
    PYTHON,
    RANDOM_CHOICE,
    SEN,
    TIE,
    Rule,
)
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel
from dispatch_gym.jit.hints import select, signed
from dispatch_gym.jit.rng import random_bits

CONTENDER = np.dtype(
    [
        ("unit", "i8"),
        ("order", "i8"),  # its `unit_order`
        ("drive", "f8"),
        ("closeness", "f8"),
        ("score", "f8"),
        ("welfare", "f8", (4,)),  # of the area once it has left
    ]
)


class UnitRules(NamedTuple):
    table: Array
    area: Welfare
    may_prune: bool  # no rule ignores the drive, so a far unit cannot win
    contenders: Array  # working space

    @classmethod
    def allocate(cls, scenario: Scenario, rules: Sequence[Rule]) -> "UnitRules":
        return cls(
            table=rule_table(rules),
            area=Welfare.allocate(scenario, rules),
            may_prune=all(rule.kind != PREPAREDNESS for rule in rules),
            contenders=np.zeros(scenario.units + 1, CONTENDER),
        )

    def apply_rules(self, state: State) -> None:
        closest, count, halving, counters = closest_unit(state), 0, False, state.counters
        for index in range(len(self.table)):
            rule, unit = self.table[index], closest
            if rule.kind == PREPAREDNESS or rule.kind == COMPOSITE:
                if count == 0 or rule.halving != halving:
                    halving = rule.halving
                    count = list_contenders(state, self, halving, closest)
                if count > 1:
                    unit = best_prepared_unit(self.contenders, count, rule, counters.priority)
            elif rule.kind == RANDOM_CHOICE:
                drawn = random_bits(counters.rule_key, counters.choices)
                unit = idle_unit(state.units, drawn % counters.idle)
            elif rule.kind == PYTHON:
                unit = NO_PICK
            state.picks[index] = unit


@inlined_kernel
def list_contenders(state: State, rules: UnitRules, halving: bool, closest: int) -> int:
    """List the idle units that could win, the closest first, with the welfare each would leave."""
    units, area, contenders = state.units, rules.area, rules.contenders
    contenders[0].unit, fingerprint = closest, idle_fingerprint(state)
    if is_tracked(area, halving):
        track_idle_units(area, units)
    if not rules.may_prune:
        count = add_rivals(state, contenders, 0.0)
    elif is_tracked(area, halving):
        count = list_possible_winners(state, area, contenders)
    else:
        bound = pruning_bound(state, area, halving, closest, fingerprint)
        count = add_rivals(state, contenders, bound)
    for index in range(count if count > 1 else 0):
        contender = contenders[index]
        zone = units[contender.unit].zone
        route = state.routes[zone, state.counters.call_zone]
        contender.order = unit_order(state, contender.unit, state.counters.call_zone)
        contender.drive, contender.closeness = route.minutes, route.closeness
        staying = fingerprint - state.sites[zone].fingerprint
        welfare = welfare_without(area, units, contender.unit, halving, staying)
        left = contender.welfare
        left[0], left[1], left[2], left[3] = welfare
    return count


@kernel
def idle_fingerprint(state: State) -> int:
    fingerprint = 0
    for index in range(len(state.units)):
        unit = state.units[index]
        fingerprint += state.sites[unit.zone].fingerprint * is_idle(unit)
    return fingerprint


@inlined_kernel
def fetch_memos(state: State, area: Welfare, halving: bool, fingerprint: int) -> None:
    """Read the memos that may be needed all at once, so that their waits for memory overlap."""
    keys = 0
    for index in range(len(state.units)):
        unit = state.units[index]
        staying = fingerprint - state.sites[unit.zone].fingerprint * is_idle(unit)
        keys ^= memo_for(area, halving, staying).key
    area.tallies[0] = keys  # or else the compiler would leave the loop out


@inlined_kernel
def pruning_bound(
    state: State, area: Welfare, halving: bool, closest: int, fingerprint: int
) -> float:
    """The least closeness at which a unit could beat the closest.

    No welfare rises when a unit leaves, but for Dagum's, which is never above Sen's.
    """
    zone = state.units[closest].zone
    staying = fingerprint - state.sites[zone].fingerprint
    fetch_memos(state, area, halving, fingerprint)
    whole = welfare_without(area, state.units, signed(NO_PICK), halving, fingerprint)
    left = welfare_without(area, state.units, closest, halving, staying)
    share = min(left[MISERY] / whole[MISERY], left[AVERAGE] / whole[AVERAGE])
    closeness = state.routes[zone, state.counters.call_zone].closeness
    return closeness * min(share, left[DAGUM] / whole[SEN]) * (1.0 - 2 * TIE)


@kernel
def add_rivals(state: State, contenders: Array, least_closeness: float) -> int:
    """List the idle units that are close enough, after the first. Returns the new count.

    A unit in the first one's zone would tie with it, and lose.
    """
    home, count = state.units[contenders[0].unit].zone, 1
    for index in range(len(state.units)):
        unit = state.units[index]
        contenders[count].unit = index
        is_near = state.routes[unit.zone, state.counters.call_zone].closeness >= least_closeness
        count += is_idle(unit) & is_near & (unit.zone != home)
    return count


@kernel
def best_prepared_unit(contenders: Array, count: int, rule: Record, priority: int) -> int:
    """The maximum of the welfare left behind, over 1 + t for a composite rule.

    Only units within the threshold compete; with none, all tie and the closest goes.
    """
    top = 0.0
    for index in range(count):
        contender = contenders[index]
        discount = select(rule.kind == COMPOSITE, contender.closeness, 1.0)
        competes = contender.drive <= rule.threshold[priority]
        contender.score = contender.welfare[rule.variant] * discount * competes
        top = select(contender.score > top, contender.score, top)
    first = NEVER
    for index in range(count):
        contender = contenders[index]
        first = min(first, select(contender.score >= top * (1.0 - TIE), contender.order, NEVER))
    return unit_in(first)
