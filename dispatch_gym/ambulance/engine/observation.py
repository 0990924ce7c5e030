"""Writing what a dispatcher knows into an observation, and reading it back for the rules.

`at` holds the offset of each field in `row`, and `row` starts as zeros.
"""

import numpy as np

from dispatch_gym.ambulance.dynamics import events
from dispatch_gym.ambulance.dynamics.stations import is_posted
from dispatch_gym.ambulance.dynamics.units import restore_crew, restore_unit, unit_as_seen
from dispatch_gym.ambulance.engine import call_by_call
from dispatch_gym.ambulance.engine.grid_loop import is_legal
from dispatch_gym.ambulance.rules.centrality import weighted_degree
from dispatch_gym.ambulance.rules.pair import idle_unit
from dispatch_gym.ambulance.rules.zone import origin
from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_MINUTES
from dispatch_gym.ambulance.state import NO_PICK, OFFER, PAIR, STATION, UNIT, ZONE, World, is_idle
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select
from dispatch_gym.jit.simd import LANES, filled, load, smaller, total


@kernel
def observe(world: World, at: Record, row: Array, mask: Array) -> None:
    observe_units(world, at, row)
    over = events.is_over(world)
    fill_mask(world, mask, over or len(world.rules) > 0)
    if over:
        return
    if not world.setup.plain:
        observe_service(world, at, row)
    if world.setup.asks == STATION:
        observe_stations(world, at, row)
        return
    if world.setup.asks == UNIT or world.setup.asks == OFFER:
        observe_call(world, at, row)
    if world.setup.chooses != UNIT:
        observe_queues(world, at, row)
    if world.setup.chooses == PAIR:
        row[at.may_hold] = world.status.may_hold
        return
    if world.setup.chooses == ZONE:
        observe_freed_unit(world, at, row)
    observe_picks(world, at, row)


@kernel
def fill_mask(world: World, mask: Array, all_legal: bool) -> None:
    if all_legal or world.setup.chooses != PAIR:
        for action in range(len(mask)):
            mask[action] = all_legal or is_legal(world, action)
    elif world.setup.asks == OFFER:
        for action in range(len(mask)):
            mask[action] = call_by_call.is_legal(world, action)
    else:
        zones = len(world.sites)
        for unit in range(len(world.units)):
            idle = is_idle(world.units[unit])
            for zone in range(zones):
                mask[unit * zones + zone] = idle & (world.queues[zone].waiting > 0)
        mask[-1] = world.status.may_hold


@kernel
def observe_service(world: World, at: Record, row: Array) -> None:
    status = world.status
    if len(world.backlog) > 0 and world.setup.asks != STATION:
        row[at.priority], row[at.less_urgent] = status.priority, status.deferred
    if len(world.crews) > 0:
        row[at.hour] = status.now / 60 % 24
    for index in range(len(world.crews)):
        posted = is_posted(world, index)
        row[at.unit_station + index] = world.crews[index].station if posted else len(world.stations)


@kernel
def observe_stations(world: World, at: Record, row: Array) -> None:
    row[at.freed_unit + world.status.freed_unit] = 1.0
    for station in range(len(world.stations)):
        row[at.station_travel + station] = world.drives[origin(world), world.stations[station]]
    for index in range(len(world.crews)):
        if is_posted(world, index):
            row[at.station_units + world.crews[index].station] += 1.0


@kernel
def observe_units(world: World, at: Record, row: Array) -> None:
    for index in range(len(world.units)):
        doing, zone, drive = unit_as_seen(world, index)
        row[at.unit_status + index] = doing
        row[at.unit_zone + index] = zone
        row[at.unit_drive + index] = drive


@kernel
def observe_freed_unit(world: World, at: Record, row: Array) -> None:
    row[at.freed_unit + world.status.freed_unit] = 1.0
    drives, zone_travel = world.drives[origin(world)], row[at.zone_travel :]
    for zone in range(len(world.sites)):
        zone_travel[zone] = drives[zone]


@kernel
def observe_queues(world: World, at: Record, row: Array) -> None:
    status = world.status
    for slot in range(status.occupied):
        zone = world.occupied[slot]
        queue = world.queues[zone]
        row[at.waiting + zone] = queue.waiting
        row[at.oldest_wait + zone] = min(status.now - world.calls[queue.oldest].time, MAX_MINUTES)
        row[at.oldest_rank + zone] = status.received - queue.oldest


@kernel
def observe_call(world: World, at: Record, row: Array) -> None:
    zone = world.status.offered if world.setup.asks == OFFER else world.status.call_zone
    row[at.call_zone + zone] = 1.0
    for unit in range(len(world.units)):
        row[at.unit_travel + unit] = world.routes[int(row[at.unit_zone + unit]), zone].minutes


@kernel
def observe_picks(world: World, at: Record, row: Array) -> None:
    for rule in range(len(world.rules)):
        pick = world.picks[rule]
        if pick == NO_PICK:
            continue
        row[at.rule_pick + rule] = pick
        if world.setup.chooses == ZONE:
            row[at.rule_travel + rule] = row[at.zone_travel + pick]
            row[at.rule_waiting + rule] = row[at.waiting + pick]
            row[at.rule_degree + rule] = weighted_degree(world, pick)
        else:
            row[at.rule_travel + rule] = row[at.unit_travel + pick]
            if rule > 0 and pick == world.picks[rule - 1]:
                row[at.rule_coverage + rule] = row[at.rule_coverage + rule - 1]
            else:
                row[at.rule_coverage + rule] = coverage_without(world, pick)


@kernel
def coverage_without(world: World, leaving: int) -> float:
    """The mean drive to a new call from the closest of the other idle units."""
    mean = filled(np.float32(0))
    for zone in range(0, world.drives.shape[1], LANES):
        drive = filled(np.float32(np.inf))
        for index in range(len(world.units)):
            unit = world.units[index]
            absent = select(is_idle(unit) & (index != leaving), 0.0, np.inf)
            drive = smaller(drive, load(world.drives[unit.zone], zone) + absent)
        mean = mean + drive * load(world.drives[-1], zone)
    return total(mean)


@kernel
def recall(world: World, at: Record, row: Array) -> bool:
    """Set up all that the rules read, from an observation. False if it offers no choice."""
    status = world.status
    status.idle, status.now, status.holding = 0, 0.0, False
    for index in range(len(world.units)):
        unit, zone = world.units[index], zone_of_unit(at, row, index, len(world.sites))
        restore_unit(unit, int(row[at.unit_status + index]), zone, row[at.unit_drive + index])
        status.idle += is_idle(unit)
    for index in range(len(world.crews)):
        crew, station = world.crews[index], int(row[at.unit_station + index])
        doing, drive = int(row[at.unit_status + index]), row[at.unit_drive + index]
        restore_crew(world.units[index], crew, doing, drive)
        crew.station = station if 0 <= station < len(world.stations) else NO_PICK
    if world.setup.asks == STATION:
        status.freed_unit = freed = flagged(row, at.freed_unit, len(world.units))
        return freed != NO_PICK
    if len(world.backlog) > 0:
        status.priority = min(max(int(row[at.priority]), 0), len(world.backlog) - 1)
    if world.setup.asks == OFFER:
        status.offered = max(flagged(row, at.call_zone, len(world.sites)), 0)
    if world.setup.chooses == UNIT:
        status.call_zone = scene = flagged(row, at.call_zone, len(world.sites))
        return scene != NO_PICK and status.idle > 0
    if world.setup.chooses == ZONE:
        status.freed_unit = freed = flagged(row, at.freed_unit, len(world.units))
    else:
        status.may_hold, freed = row[at.may_hold] > 0, idle_unit(world, 0)
    events.clear_queues(world)
    for zone in range(len(world.sites)):
        waiting = int(row[at.waiting + zone])
        if waiting > 0:
            events.open_queue(world, zone, MAX_CALLS - int(row[at.oldest_rank + zone]))
            events.count_waiting(world, zone, waiting)
    return freed != NO_PICK and status.occupied > 0


@kernel
def zone_of_unit(at: Record, row: Array, unit: int, zones: int) -> int:
    """Kept within the map whatever the row holds, since compiled code checks no index."""
    return min(max(int(row[at.unit_zone + unit]), 0), zones - 1)


@kernel
def flagged(row: Array, offset: int, count: int) -> int:
    for index in range(count):
        if row[offset + index] == 1.0:
            return index
    return NO_PICK
