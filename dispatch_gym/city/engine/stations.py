"""Where a unit waits between jobs."""

import numpy as np

from dispatch_gym.city.engine.travel import pace_now
from dispatch_gym.city.engine.types import IDLE, NONE, RETURNING, State
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel


@kernel
def unit_without_station(units: Array) -> int:
    """A free unit that has yet to be sent to a station, or NONE."""
    for index in range(len(units)):
        unit = units[index]
        if unit.station == NONE and (unit.stage == IDLE or unit.stage == RETURNING):
            return index
    return NONE


@kernel
def home_station(state: State, index: int) -> int:
    """Where a freed unit goes today: to its home, or if it roams to the nearest unfilled post."""
    fleet, units = state.fleet, state.units
    if not fleet.roams[index]:
        return units[index].home
    gaps, idle = fleet.gaps, 1
    for station in range(len(gaps)):
        gaps[station] = 0
    for other in range(len(units)):
        if fleet.roams[other] and units[other].station != NONE:
            gaps[units[other].station] -= 1
            idle += 1
    for station in fleet.posts[:idle]:
        gaps[station] += 1
    nearest, least = 0, np.inf
    for station in range(len(gaps)):
        minutes = state.map.minutes[units[index].zone, state.map.stations[station]]
        if gaps[station] > 0 and minutes < least:
            nearest, least = station, minutes
    return nearest


@kernel
def send_to_station(state: State, index: int, station: int) -> None:
    unit, now = state.units[index], state.counters.now
    drive = state.map.minutes[unit.zone, state.map.stations[station]] * state.config.return_pace
    unit.station, unit.left_zone, unit.left_at = station, unit.zone, now
    unit.due_at = now + drive * pace_now(state.counters, state.map.pace)
    if unit.stage == RETURNING:
        unit.zone, unit.next_at = state.map.stations[station], unit.due_at
