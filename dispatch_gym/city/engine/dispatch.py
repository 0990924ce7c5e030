"""Which unit goes to which call: the rule `closest`, and the agent's answer for each call."""

import numpy as np

from dispatch_gym.ambulance.types import TIE
from dispatch_gym.city.engine.jobs import send_unit
from dispatch_gym.city.engine.queues import oldest_zone_after, waiting_zones
from dispatch_gym.city.engine.types import IDLE, NONE, State
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel


@kernel
def closest_unit(units: Array, remoteness: Array, zone: int) -> int:
    """The idle unit closest to the zone; the first among equals."""
    closest, least = NONE, np.inf
    for index in range(len(units)):
        if units[index].stage == IDLE and remoteness[units[index].zone, zone] * (1 + TIE) < least:
            closest, least = index, remoteness[units[index].zone, zone]
    return closest


@kernel
def default_zone(state: State) -> int:
    """The zone of the oldest call, or that nearest to the first idle unit, as is the practice."""
    nearest, queues = state.counters.asked_zone, state.queues[state.counters.priority]
    if state.config.oldest_first:
        return nearest
    unit = 0
    while state.units[unit].stage != IDLE:
        unit += 1
    remoteness = state.map.remoteness[state.units[unit].zone]
    for zone in waiting_zones(state):
        is_older = queues[zone].oldest < queues[nearest].oldest
        is_as_near = remoteness[zone] <= remoteness[nearest] * (1 + TIE)
        if remoteness[zone] * (1 + TIE) < remoteness[nearest] or (is_as_near and is_older):
            nearest = zone
    return nearest


@kernel
def may_hold(state: State) -> bool:
    """Whether a call or a unit is still to come, and so would end a hold."""
    return state.counters.received < len(state.calls) or state.counters.busy > 0


@kernel
def is_choice(state: State) -> bool:
    """Whether more than one action is legal, given an idle unit and a waiting call."""
    return may_hold(state) or state.counters.idle > 1 or len(waiting_zones(state)) > 1


@kernel
def next_zone_to_ask(state: State) -> int:
    """The waiting zone with the next oldest call, or NONE."""
    queues = state.queues[state.counters.priority]
    return oldest_zone_after(queues, waiting_zones(state), queues[state.counters.asked_zone].oldest)


@kernel
def may_pass(state: State) -> bool:
    return may_hold(state) or next_zone_to_ask(state) != NONE


@kernel
def answer_call(state: State, action: int) -> tuple[bool, bool]:
    """Send a unit to the call that was asked about, or with the last action pass it over.

    Returns whether that settles the decision, and whether the action was masked.
    """
    counters, passes = state.counters, action == len(state.units)
    is_masked = not (may_pass(state) if passes else state.units[action].stage == IDLE)
    if is_masked or not passes:
        closest = closest_unit(state.units, state.map.remoteness, counters.asked_zone)
        send_unit(state, closest if is_masked else action, counters.asked_zone)
        return True, is_masked
    counters.asked_zone = next_zone_to_ask(state)
    counters.holding = counters.asked_zone == NONE
    return counters.holding, False
