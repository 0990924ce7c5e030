"""Rules that pair an idle unit with a waiting zone, or hold.

A pair is the action unit × zones + zone, and the last action holds.
"""

import numpy as np

from dispatch_gym.ambulance.dynamics.units import (
    IDLE,
    OFF_DUTY,
    ON_SCENE,
    RESPONDING,
    is_busy,
    unit_as_seen,
)
from dispatch_gym.ambulance.rules.centrality import weighted_degree
from dispatch_gym.ambulance.rules.matching import FREE, WORK_ROWS, match
from dispatch_gym.ambulance.state import NO_PICK, World, is_idle
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.rng import random_bits

# Among equally good matchings, older calls are served first.
SENIORITY_MINUTES = 1e-7


@kernel
def hold(world: World) -> int:
    return len(world.units) * len(world.sites)


@kernel
def pair(world: World, unit: int, zone: int) -> int:
    return unit * len(world.sites) + zone


@kernel
def can_hold(world: World) -> bool:
    """Only if an event is still to come."""
    to_come = world.status.received < len(world.calls)
    for unit in range(len(world.units)):
        to_come |= is_busy(world.units[unit])
    return to_come


@kernel
def idle_unit(world: World, skip: int) -> int:
    for unit in range(len(world.units)):
        skip -= is_idle(world.units[unit])
        if skip < 0:
            return unit
    return NO_PICK


@kernel
def sort_by_age(world: World, zones: Array) -> None:
    """List the waiting zones, the one with the oldest call first."""
    for slot in range(world.status.occupied):
        zone, place = world.occupied[slot], np.int64(slot)
        while place > 0 and world.queues[int(zones[place - 1])].oldest > world.queues[zone].oldest:
            zones[place] = zones[place - 1]
            place -= 1
        zones[place] = zone


@kernel
def random_pair(world: World) -> int:
    status = world.status
    pairs = np.int64(status.idle) * status.occupied
    drawn = random_bits(status.rule_key, status.choices) % (pairs + status.may_hold)
    if drawn == pairs:
        return hold(world)
    sort_by_age(world, world.scratch[0])
    zone = int(world.scratch[0, drawn % status.occupied])
    return pair(world, idle_unit(world, drawn // status.occupied), zone)


@kernel
def matched_pair(world: World, weight: float) -> int:
    """Match all units to waiting calls for the least sum of (1 + t) / c^w.

    t is the expected time to get there, a busy unit's job included, and c is weighted degree.
    The oldest call that gets an idle unit is served; if none does, hold.
    """
    units, call_zones = len(world.units), world.matching[WORK_ROWS]
    calls = list_calls(world, call_zones)
    costs, columns = world.matching[WORK_ROWS + 1 :], max(calls, units)
    top = 0.0
    for column in range(calls):
        top = max(top, weighted_degree(world, int(call_zones[column])))
    for column in range(columns):
        zone, factor = int(call_zones[min(column, calls - 1)]), 1.0
        if weight > 0 and top > 0:
            factor = (top / weighted_degree(world, zone)) ** weight
        for unit in range(units):
            cost = (1.0 + expected_arrival(world, unit, zone)) * factor + column * SENIORITY_MINUTES
            costs[unit, column] = cost if column < calls else 0.0  # spare units stay
    match(costs, units, columns, world.matching)
    owner = world.matching[0]
    for column in range(calls):
        if owner[column] != FREE and is_idle(world.units[int(owner[column])]):
            return pair(world, int(owner[column]), int(call_zones[column]))
    return hold(world)


@kernel
def list_calls(world: World, call_zones: Array) -> int:
    """No zone can take more units than there are, so long queues cost nothing more."""
    calls, zones = 0, world.scratch[0]
    sort_by_age(world, zones)
    for zone in zones[: world.status.occupied]:
        for _ in range(min(world.queues[int(zone)].waiting, len(world.units))):
            call_zones[calls] = zone
            calls += 1
    return calls


@kernel
def expected_arrival(world: World, unit: int, zone: int) -> float:
    """From what an observation shows, to its precision."""
    doing, place, drive = unit_as_seen(world, unit)
    minutes, onward = np.float64(np.float32(drive)), world.routes[place, zone].minutes
    if doing == OFF_DUTY:
        return 1e6
    handover = world.setup.handover_mean * (doing != IDLE)
    if doing == RESPONDING or doing == ON_SCENE:
        site, chance = world.sites[place], world.setup.hospital_prob
        by_hospital = site.to_hospital + handover + world.routes[site.hospital, zone].minutes
        return minutes + world.setup.service_mean + (1 - chance) * onward + chance * by_hospital
    return minutes + handover + onward
