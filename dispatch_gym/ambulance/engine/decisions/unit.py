"""A call has come in, and several units are idle. Which unit goes?"""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.engine.decisions.base import first_pick
from dispatch_gym.ambulance.engine.observation import flagged, observe_call
from dispatch_gym.ambulance.rules.default import closest_unit
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select
from dispatch_gym.jit.simd import VECTOR_SIZE, broadcast, load, minimum, sum_of


class UnitDecision(NamedTuple):
    """The action is a unit."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        masked = not is_idle(state.units[action])
        return closest_unit(state) if masked else action, masked

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_call(state.routes, len(state.units), state.counters.call_zone, at, row)
        for unit in range(len(mask)):
            mask[unit] = is_idle(state.units[unit])


class UnitRuleDecision(NamedTuple):
    """The action is the rule whose unit to take."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        return state.picks[action], False

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_call(state.routes, len(state.units), state.counters.call_zone, at, row)
        for rule in range(len(state.picks)):
            mask[rule], unit = True, state.picks[rule]
            if unit == NO_PICK:
                continue
            row[at.rule_pick + rule] = unit
            row[at.rule_travel + rule] = row[at.unit_travel + unit]
            if rule > 0 and unit == state.picks[rule - 1]:
                row[at.rule_coverage + rule] = row[at.rule_coverage + rule - 1]
            else:
                row[at.rule_coverage + rule] = coverage_without(state.drives, state.units, unit)

    def restore(self, state: State, at: Record, row: Array) -> bool:
        state.counters.call_zone = scene = flagged(row, at.call_zone, len(state.sites))
        return scene != NO_PICK and state.counters.idle > 0

    def follow_rule(self, state: State, rules: Any) -> int:
        return first_pick(state, rules)


@kernel
def coverage_without(drives: Array, units: Array, leaving: int) -> float:
    """The mean minutes to a new call from the closest of the other idle units."""
    mean = broadcast(np.float32(0))
    for zone in range(0, drives.shape[1], VECTOR_SIZE):
        drive = broadcast(np.float32(np.inf))
        for index in range(len(units)):
            unit = units[index]
            absent = select(is_idle(unit) & (index != leaving), np.float32(0), np.float32(np.inf))
            drive = minimum(drive, load(drives[unit.zone], zone) + absent)
        mean = mean + drive * load(drives[-1], zone)
    return sum_of(mean)
