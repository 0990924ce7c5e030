"""A shortcut for whole episodes of one zone rule on a small map, which is Lee's main experiment.

It gives what the grid loop would, about twice as fast. No step has to be reported, so it goes from
one dispatch straight to the next, and a unit is idle if its `free_at` has passed. Each stage of a
dispatch must wait for the stage before, so several episodes are played side by side, a stage at a
time, and the processor works on one while it waits for another.
"""

import numpy as np

from dispatch_gym.ambulance.dynamics.events import clear, first_to_finish, send_unit
from dispatch_gym.ambulance.rules.default import NEVER, unit_in, unit_order
from dispatch_gym.ambulance.rules.small_map import ZONES, SmallMapRule, count_call, pick_call
from dispatch_gym.ambulance.state import State, episode_state, record
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, jit_entry, kernel
from dispatch_gym.jit.hints import select, signed, unsigned

SIDE_BY_SIDE = 4  # more episodes at once gain nothing

# How far an episode is with its next dispatch.
PROGRESS = record(
    unit="u8",
    origin="u8",  # the unit's zone
    call="u8",
    has_failed="?",  # the rule could not tell its choice, so the grid loop must play the episode
)


@jit_entry
def play_side_by_side(batch: State, rule: SmallMapRule, heads: Array, progress: Array) -> None:
    """Play the episodes that have been drawn, one for each record of `progress`.

    `heads` is room for each [episode, zone]'s first call with no unit, which may be still to come.
    """
    length = batch.calls.shape[1]
    for index in range(len(progress)):
        start(episode_state(batch, index, length), heads[index], progress[index])
    for _ in range(length):
        for index in range(len(progress)):
            await_unit(episode_state(batch, index, length), progress[index])
        for index in range(len(progress)):
            receive_calls(episode_state(batch, index, length), rule)
        for index in range(len(progress)):
            choose(episode_state(batch, index, length), rule, heads[index], progress[index])
        for index in range(len(progress)):
            dispatch(episode_state(batch, index, length), rule, heads[index], progress[index])
    for index in range(len(progress)):
        mark_idle_units(batch.units[index], batch.calls[index, length - 1].time)


@kernel
def start(state: State, heads: Array, progress: Record) -> None:
    clear(state)
    link_by_zone(state.calls, heads)
    for unit in range(len(state.units)):
        state.units[unit].free_at = 0.0
    progress.has_failed = False


@inlined_kernel
def await_unit(state: State, progress: Record) -> None:
    """Set the clock to when a unit is first free, which is in the past if one is idle."""
    progress.unit = first_to_finish(state.units)
    unit = state.units[progress.unit]
    progress.origin, state.counters.now = unit.zone, unit.free_at


@inlined_kernel
def receive_calls(state: State, rule: SmallMapRule) -> None:
    counters, calls = state.counters, state.calls
    received, now = signed(counters.received), counters.now
    while received < len(calls) and calls[unsigned(received)].time < now:
        count_call(rule, state.episode, calls[unsigned(received)].zone, 1)
        received += 1
    counters.received = received


@inlined_kernel
def choose(state: State, rule: SmallMapRule, heads: Array, progress: Record) -> None:
    """The rule picks a call for the unit. With none waiting, the next gets the closest unit."""
    counters = state.counters
    if counters.received > counters.assigned:
        call, is_sure = pick_call(rule, state, heads, progress.origin)
        progress.call, progress.has_failed = call, progress.has_failed | (not is_sure)
    else:
        next_call = state.calls[counters.received]
        count_call(rule, state.episode, next_call.zone, 1)
        progress.call, counters.now = counters.received, next_call.time
        progress.unit = closest_free_unit(state, next_call.zone, next_call.time)
        counters.received += 1


@inlined_kernel
def dispatch(state: State, rule: SmallMapRule, heads: Array, progress: Record) -> None:
    call = state.calls[progress.call]
    count_call(rule, state.episode, call.zone, -1)
    heads[call.zone] = call.next
    send_unit(state, progress.unit, progress.call)


@kernel
def mark_idle_units(units: Array, last_call_time: float) -> None:
    """Leave the units as the grid loop would, for the episode's record."""
    for unit in range(len(units)):
        if units[unit].free_at <= last_call_time:
            units[unit].free_at = np.inf


@kernel
def link_by_zone(calls: Array, heads: Array) -> None:
    """Make `heads` each zone's first call, and each call's `next` the one after it there."""
    for zone in range(ZONES):
        heads[zone] = len(calls)
    for index in range(len(calls) - 1, -1, -1):
        call = calls[unsigned(index)]
        call.next, heads[call.zone] = heads[call.zone], index


@kernel
def closest_free_unit(state: State, zone: int, now: float) -> int:
    least = NEVER
    for index in range(len(state.units)):
        unit = state.units[index]
        order = unit_order(state, index, zone)
        least = min(least, select(unit.free_at <= now, order, NEVER))
    return unit_in(least)
