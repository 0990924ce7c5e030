"""Writing what a dispatcher knows into an observation, and reading it back for the rules.

`at` holds the offset of each field in `row`, and `row` starts as zeros.
"""

from dispatch_gym.ambulance.dynamics.priority_queues import PriorityQueues
from dispatch_gym.ambulance.dynamics.queues import clear_queues, count_waiting, open_queue
from dispatch_gym.ambulance.dynamics.stations import (
    Stations,
    has_station,
    restore_crew,
    seen_by_dispatcher,
)
from dispatch_gym.ambulance.dynamics.units import is_idle, restore_unit
from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_MINUTES
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import signed


@kernel
def observe_units(state: State, stations: Stations | None, at: Record, row: Array) -> None:
    statuses, zones, drives = row[at.unit_status :], row[at.unit_zone :], row[at.unit_drive :]
    for index in range(len(state.units)):
        statuses[index], zones[index], drives[index] = seen_by_dispatcher(state, stations, index)


@kernel
def observe_service(
    state: State,
    priorities: PriorityQueues | None,
    stations: Stations | None,
    at: Record,
    row: Array,
) -> None:
    """The fields that come with priorities, and those that come with stations."""
    counters = state.counters
    if priorities is not None:
        row[at.priority], row[at.less_urgent] = counters.priority, counters.deferred
    if stations is not None:
        row[at.hour] = counters.now / 60 % 24
        for index in range(len(state.units)):
            crew = stations.crews[state.episode, index]
            is_placed = has_station(state.units[index], crew)
            row[at.unit_station + index] = crew.station if is_placed else len(stations.zones)


@kernel
def observe_queues(state: State, at: Record, row: Array) -> None:
    now, received = state.counters.now, state.counters.received
    waiting, waits, ranks = row[at.waiting :], row[at.oldest_wait :], row[at.oldest_rank :]
    for slot in range(state.counters.occupied):
        zone = state.occupied[slot]
        queue = state.queues[zone]
        waiting[zone], ranks[zone] = queue.waiting, signed(received) - signed(queue.oldest)
        waits[zone] = min(now - state.calls[queue.oldest].time, MAX_MINUTES)


@kernel
def observe_call(routes: Array, units: int, zone: int, at: Record, row: Array) -> None:
    """The call that needs a unit, after `observe_units`."""
    row[at.call_zone + zone] = 1.0
    for unit in range(units):
        row[at.unit_travel + unit] = routes[int(row[at.unit_zone + unit]), zone].minutes


@kernel
def restore_service(
    state: State,
    priorities: PriorityQueues | None,
    stations: Stations | None,
    at: Record,
    row: Array,
) -> None:
    """The reverse of `observe_units` and `observe_service`, at minute 0."""
    counters = state.counters
    counters.idle, counters.now, counters.holding = 0, 0.0, False
    for index in range(len(state.units)):
        unit, status = state.units[index], int(row[at.unit_status + index])
        drive = row[at.unit_drive + index]
        restore_unit(unit, status, zone_of_unit(at, row, index, len(state.sites)), drive)
        counters.idle += is_idle(unit)
        if stations is not None:
            crew, station = stations.crews[state.episode, index], int(row[at.unit_station + index])
            restore_crew(unit, crew, status, drive)
            crew.station = station if 0 <= station < len(stations.zones) else NO_PICK
    if priorities is not None:
        counters.priority = min(max(int(row[at.priority]), 0), priorities.backlog.shape[1] - 1)


@kernel
def restore_queues(state: State, at: Record, row: Array) -> None:
    """Each zone's number of calls, and which zone's oldest call is older than which."""
    clear_queues(state)
    for zone in range(len(state.sites)):
        waiting = int(row[at.waiting + zone])
        if waiting > 0:
            open_queue(state, zone, MAX_CALLS - int(row[at.oldest_rank + zone]))
            count_waiting(state, zone, waiting)


@kernel
def zone_of_unit(at: Record, row: Array, unit: int, zones: int) -> int:
    """Kept within the map whatever the row holds, since compiled code checks no index."""
    return min(max(int(row[at.unit_zone + unit]), 0), zones - 1)


@kernel
def flagged(row: Array, offset: int, count: int) -> int:
    """The index of the 1 in a field of flags, or NO_PICK."""
    for index in range(count):
        if row[offset + index] == 1.0:
            return index
    return NO_PICK
