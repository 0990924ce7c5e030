"""A service with stations: a job in all its stages, the drive back, and shifts."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.events import pass_time
from dispatch_gym.ambulance.dynamics.units import is_busy, is_idle, set_in_service, unit_as_seen
from dispatch_gym.ambulance.scenario import Scenario, once_per_scenario
from dispatch_gym.ambulance.state import NOT_IN_SERVICE, State, record
from dispatch_gym.ambulance.types import HANDING_OVER, NO_PICK, ON_SCENE, RESPONDING, TRANSPORTING
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel

DETOUR_WEIGHT = 3

# What a unit has besides, where there are stations.
CREW = record(
    station="i8",  # where it waits or is heading; NO_PICK if it has none
    back_at="f8",
    km_a_minute="f8",  # on the way back
    due_at="f8",  # on scene, as the dispatcher expects
    hospital_at="f8",
)
WAY = record(
    next="u4",  # the next zone on the way to the station
    km="f4",  # the distance left
)


class Stations(NamedTuple):
    crews: Array  # [episode, unit]
    zones: Array  # by station
    ways: Array  # [station, zone]
    on_duty: Array  # by hour of the day: the first so many units
    turnout_mean: float
    return_factor: float  # on the travel time of a drive back

    @classmethod
    def allocate(cls, scenario: Scenario, episodes: int) -> "Stations | None":
        """None for a scenario whose units wait where their last job ended."""
        if (operations := scenario.operations) is None:
            return None
        return cls(
            crews=np.zeros((episodes, scenario.units), CREW),
            zones=operations.stations.astype(np.int64),
            ways=_ways_back(scenario),
            on_duty=operations.on_duty.astype(np.int64),
            turnout_mean=float(operations.turnout_mean),
            return_factor=float(operations.return_factor),
        )


@once_per_scenario
def _ways_back(scenario: Scenario) -> Array:
    assert scenario.operations
    return ways_back(scenario.operations.km, scenario.operations.stations)


def ways_back(km: Array, stations: Array) -> Array:
    """`WAY` records by [station, zone], given the stations' zones.

    The next zone is a near one that is closer to the station and hardly out of the way.
    """
    km = km.astype(np.float32)
    ways = np.zeros((len(stations), len(km)), WAY)
    for way, station in zip(ways, stations, strict=True):
        left = km[:, station]
        detour = km + left - left[:, None]
        score = np.where(left < left[:, None], km + DETOUR_WEIGHT * detour, np.inf)
        way["next"], way["km"] = np.where(left > 0, score.argmin(axis=1), station), left
    return ways


@kernel
def start_at_home(state: State, stations: Stations) -> None:
    """At minute 0 each unit waits at the station in its start zone, and a shift is due."""
    for unit in range(len(state.units)):
        for station in range(len(stations.zones)):
            if stations.zones[station] == state.units[unit].start:
                send_to_station(state, stations, unit, station)
    state.counters.next_shift_at = 0.0


@kernel
def send_crew(
    state: State, stations: Stations, unit_index: int, call_index: int, detail: Record
) -> None:
    """Fix the whole job now: turnout, the drive, the scene, and any transport and handover."""
    counters, unit, call = state.counters, state.units[unit_index], state.calls[call_index]
    crew, now = stations.crews[state.episode, unit_index], counters.now
    site, route = state.sites[call.zone], state.routes[unit.zone, call.zone]
    drive = detail.turnout + route.minutes * detail.travel_factor
    crew.due_at = now + stations.turnout_mean + route.minutes * detail.expected_travel_factor
    unit.arrives_at = now + drive
    unit.leaves_at = unit.arrives_at + call.service
    crew.hospital_at = unit.leaves_at + site.to_hospital * call.transport
    unit.free_at = crew.hospital_at + detail.handover * call.transport
    unit.scene, unit.zone = call.zone, site.hospital if call.transport else call.zone
    unit.busy_minutes += unit.free_at - now
    crew.station = NO_PICK
    call.next, call.response = unit_index, detail.handling + (now - call.time) + drive
    counters.cost += detail.handling + drive
    counters.late += call.response > detail.target
    counters.assigned += 1
    counters.idle -= 1


@kernel
def has_station(unit: Record, crew: Record) -> bool:
    """Whether the unit is idle at a station or on its way to one."""
    return is_idle(unit) and crew.station != NO_PICK


@kernel
def unit_without_station(units: Array, crews: Array) -> int:
    """An idle unit that has yet to be sent to a station, or NO_PICK."""
    for unit in range(len(units)):
        if is_idle(units[unit]) and crews[unit].station == NO_PICK:
            return unit
    return NO_PICK


@kernel
def send_to_station(state: State, stations: Stations, unit: int, station: int) -> None:
    """The unit sets off for the station, and can be sent to a call on the way."""
    crew, zone = stations.crews[state.episode, unit], state.units[unit].zone
    minutes = state.routes[zone, stations.zones[station]].minutes * stations.return_factor
    crew.station, crew.back_at = station, state.counters.now + minutes
    crew.km_a_minute = stations.ways[station, zone].km / minutes if minutes > 0 else 0.0


@kernel
def drive_back(state: State, stations: Stations) -> None:
    """Move each unit on its way to the zone of its route that it is now nearest to."""
    for index in range(len(state.units)):
        unit, crew = state.units[index], stations.crews[state.episode, index]
        if has_station(unit, crew):
            way = stations.ways[crew.station]
            km_left = (crew.back_at - state.counters.now) * crew.km_a_minute
            while unit.zone != stations.zones[crew.station]:
                here = way[unit.zone]
                if 2 * km_left > here.km + way[here.next].km:
                    break
                unit.zone = here.next


@kernel
def change_shift(state: State, stations: Stations) -> None:
    """Move on to the next change in the number on duty. A shift begins at the home station."""
    counters = state.counters
    pass_time(counters, counters.next_shift_at)
    hour = int(counters.now / 60 + 0.5)
    count = stations.on_duty[hour % 24]
    for index in range(min(count, len(state.units))):
        unit = state.units[index]
        if unit.free_at == NOT_IN_SERVICE:
            unit.zone = unit.scene = unit.start
            unit.leaves_at, stations.crews[state.episode, index].station = counters.now, NO_PICK
    set_in_service(counters, state.units, count)
    counters.next_shift_at = np.inf
    for later in range(hour + 24, hour, -1):
        if stations.on_duty[later % 24] != count:
            counters.next_shift_at = 60.0 * later


@kernel
def seen_by_dispatcher(
    state: State, stations: Stations | None, index: int
) -> tuple[int, int, float]:
    """`unit_as_seen`, for a service with or without stations.

    With them, a drive shows as its expected time, and a handover does not show its length.
    """
    unit, now = state.units[index], state.counters.now
    if stations is not None and is_busy(unit):
        crew = stations.crews[state.episode, index]
        if now < unit.arrives_at:
            return RESPONDING, unit.scene, max(crew.due_at - now, 0.0)
        if now < unit.leaves_at or unit.free_at == unit.leaves_at:
            return ON_SCENE, unit.scene, 0.0
        if now < crew.hospital_at:
            return TRANSPORTING, unit.zone, crew.hospital_at - now
        return HANDING_OVER, unit.zone, 0.0
    return unit_as_seen(unit, now)


@kernel
def restore_crew(unit: Record, crew: Record, status: int, drive: float) -> None:
    """The reverse of `seen_by_dispatcher` at minute 0, after `restore_unit`."""
    crew.due_at = crew.hospital_at = drive
    unit.arrives_at = 1.0 * (status == RESPONDING)
    unit.leaves_at = 1.0 if status == ON_SCENE else -1.0
