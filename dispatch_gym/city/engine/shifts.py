"""Units going on and off duty. A shift begins at the home station, and a job is always finished."""

import numpy as np

from dispatch_gym.city.engine.travel import locate_units
from dispatch_gym.city.engine.types import IDLE, NONE, OFF_DUTY, REPORTING, RETURNING, State
from dispatch_gym.city.roster import DAY, WEEK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel


@kernel
def start_at_home(state: State) -> None:
    """At minute 0, each unit that is on duty waits at its station."""
    counters, fleet = state.counters, state.fleet
    counters.idle = counters.shift_changes = 0
    for index in range(len(state.units)):
        unit = state.units[index]
        unit.home = unit.station = fleet.first_homes[int(counters.week_minute / DAY), index]
        unit.stage = OFF_DUTY if unit.home == NONE else IDLE
        unit.zone = fleet.rest_zones[index] if unit.home == NONE else state.map.stations[unit.home]
        unit.next_at, unit.due_at = np.inf, 0.0
        counters.idle += unit.stage == IDLE
    counters.on_duty = counters.idle
    while next_shift_change(counters, fleet.changes) <= 0:
        counters.shift_changes += 1


@kernel
def next_shift_change(counters: Record, changes: Array) -> float:
    """Its minute in the episode."""
    if len(changes) == 0:
        return np.inf
    week, index = divmod(counters.shift_changes, len(changes))
    return week * WEEK + changes[index].minute - counters.week_minute


@kernel
def change_shifts(state: State) -> None:
    """Make every change that the roster has at this minute."""
    counters, changes = state.counters, state.fleet.changes
    locate_units(state.units, counters.now, state.map)
    while next_shift_change(counters, changes) <= counters.now:
        change = changes[counters.shift_changes % len(changes)]
        counters.shift_changes += 1
        unit = state.units[change.unit]
        counters.on_duty += np.int64(change.home != NONE) - np.int64(unit.home != NONE)
        unit.home = change.home
        sent_on_the_way = state.config.sent_on_the_way
        if unit.stage == OFF_DUTY:
            unit.stage, unit.next_at, unit.due_at = REPORTING, counters.now, counters.now
            unit.zone = state.map.stations[unit.home]
            unit.station = NONE if sent_on_the_way else unit.home  # so it is free to be sent
        elif unit.stage == IDLE or (unit.stage == RETURNING and unit.home == NONE):
            unit.station = NONE  # it leaves, or makes for its new home
            counters.idle -= unit.stage == IDLE
            release(counters, unit, sent_on_the_way)


@kernel
def release(counters: Record, unit: Record, sent_on_the_way: bool) -> None:
    """A unit has ended a job, begun a shift or reached its station."""
    unit.next_at, must_return = np.inf, unit.station == NONE and not sent_on_the_way
    unit.stage = OFF_DUTY if unit.home == NONE else RETURNING if must_return else IDLE
    counters.idle += unit.stage == IDLE
