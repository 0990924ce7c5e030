"""Writing what a dispatcher knows into an observation, and reading it back for the rules.

`at` holds the offset of each field in `row`, and `row` starts as zeros.
"""

import numpy as np

from dispatch_gym.ambulance import events
from dispatch_gym.ambulance.centrality import weighted_degree
from dispatch_gym.ambulance.decisions import is_legal
from dispatch_gym.ambulance.fleet import restore_unit, unit_as_seen
from dispatch_gym.ambulance.pair_rules import idle_unit
from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_MINUTES
from dispatch_gym.ambulance.state import NO_PICK, PAIR, UNIT, ZONE, World, is_idle
from dispatch_gym.ambulance.zone_rules import origin
from dispatch_gym.compiled import Array, Record, kernel
from dispatch_gym.hints import either
from dispatch_gym.lanes import LANES, filled, load, smaller, total


@kernel
def observe(world: World, at: Record, row: Array, mask: Array) -> None:
    observe_units(world, at, row)
    over = events.is_over(world)
    fill_mask(world, mask, over or len(world.rules) > 0)
    if over:
        return
    if world.setup.chooses == UNIT:
        observe_call(world, at, row)
    else:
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
        return
    zones = len(world.sites)
    for unit in range(len(world.units)):
        idle = is_idle(world.units[unit])
        for zone in range(zones):
            mask[unit * zones + zone] = idle & (world.queues[zone].waiting > 0)
    mask[-1] = world.status.may_hold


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
    zone = world.status.call_zone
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
            absent = either(is_idle(unit) & (index != leaving), 0.0, np.inf)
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
