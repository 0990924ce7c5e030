"""Rules that choose an idle unit for a new call (Lee, 2011)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import idle_unit, is_idle
from dispatch_gym.ambulance.rules.base import rule_table
from dispatch_gym.ambulance.rules.default import NEVER, closest_unit, unit_in, unit_order
from dispatch_gym.ambulance.rules.preparedness import Welfare, welfare_without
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
from dispatch_gym.jit.hints import select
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
    units, contenders, scene = state.units, rules.contenders, state.counters.call_zone
    fingerprint = 0
    for index in range(len(units)):
        fingerprint += state.sites[units[index].zone].fingerprint * is_idle(units[index])
    contenders[0].unit, count, done = closest, 1, 0
    while done < count:
        contender = contenders[done]
        zone = units[contender.unit].zone
        route = state.routes[zone, scene]
        contender.order = unit_order(route, contender.unit)
        contender.drive, contender.closeness = route.minutes, route.closeness
        staying = fingerprint - state.sites[zone].fingerprint
        welfare = welfare_without(rules.area, units, contender.unit, halving, staying)
        for function in range(4):
            contender.welfare[function] = welfare[function]
        if done == 0:
            bound = 0.0
            if rules.may_prune:
                whole = welfare_without(rules.area, units, NO_PICK, halving, fingerprint)
                bound = pruning_bound(contender, whole)
            count = add_rivals(state, contenders, bound)
        done += 1
    return count


@kernel
def pruning_bound(closest: Record, whole: Array) -> float:
    """The least closeness at which a unit could beat the closest, given the welfare with all.

    No welfare rises when a unit leaves, but for Dagum's, which is never above Sen's.
    """
    left = closest.welfare
    share = min(left[MISERY] / whole[MISERY], left[AVERAGE] / whole[AVERAGE])
    return closest.closeness * min(share, left[DAGUM] / whole[SEN]) * (1.0 - 2 * TIE)


@kernel
def add_rivals(state: State, contenders: Array, least_closeness: float) -> int:
    """List the other idle units that are close enough after the first. Returns the new count."""
    closest, count = contenders[0].unit, 1
    for index in range(len(state.units)):
        unit = state.units[index]
        contenders[count].unit = index
        is_near = state.routes[unit.zone, state.counters.call_zone].closeness >= least_closeness
        count += is_idle(unit) & is_near & (index != closest)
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
