"""Rules that choose a station for a freed unit. Units on their way count as there."""

import numpy as np

from dispatch_gym.ambulance.dynamics.stations import is_posted
from dispatch_gym.ambulance.rules.zone import origin
from dispatch_gym.ambulance.state import (
    COMPLIANCE,
    DMEXCLP,
    NO_PICK,
    RANDOM_CHOICE,
    World,
)
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel, summing_kernel
from dispatch_gym.jit.rng import random_bits

COVERAGE_TIE = 1e-6


@kernel
def pick_station(world: World) -> int:
    kind, status = world.setup.posting, world.status
    if kind == DMEXCLP:
        return most_covering_station(world)
    if kind == COMPLIANCE:
        return nearest_gap(world)
    if kind == RANDOM_CHOICE:
        status.postings += 1
        return random_bits(~status.rule_key, status.postings) % len(world.stations)
    return world.posts[status.freed_unit]


@kernel
def most_covering_station(world: World) -> int:
    """DMEXCLP (Jagtenberg, Bhulai and van der Mei, 2015): the largest Σ d q^k over covered zones.

    d is a zone's demand, k the idle units that cover it already, and q the busy fraction.
    """
    zones = len(world.sites)
    worth, gains = world.scratch[0, :zones], world.scratch[1]
    for zone in range(zones):
        worth[zone] = world.drives[-1, zone]
    for unit in range(len(world.crews)):
        if is_posted(world, unit):
            cover = world.cover[world.crews[unit].station]
            for zone in range(zones):
                worth[zone] *= 1.0 - (1.0 - world.setup.busy_fraction) * cover[zone]
    top = 0.0
    for station in range(len(world.stations)):
        gains[station] = covered(worth, world.cover[station])
        top = max(top, gains[station])
    for station in range(len(world.stations)):
        gains[station] = gains[station] >= top * (1.0 - COVERAGE_TIE)
    return nearest_marked(world, gains)


@summing_kernel
def covered(worth: Array, cover: Array) -> float:
    total = 0.0
    for zone in range(len(worth)):
        total += worth[zone] * cover[zone]
    return total


@kernel
def nearest_gap(world: World) -> int:
    """With n units idle, the first n of `posts` should be filled. No waiting unit is moved."""
    gaps, idle = world.scratch[0], 1
    for station in range(len(world.stations)):
        gaps[station] = 0.0
    for unit in range(len(world.crews)):
        if is_posted(world, unit):
            gaps[world.crews[unit].station] -= 1.0
            idle += 1
    for station in world.posts[:idle]:
        gaps[station] += 1.0
    return nearest_marked(world, gaps)


@kernel
def nearest_marked(world: World, marks: Array) -> int:
    best, least = NO_PICK, np.inf
    for station in range(len(world.stations)):
        minutes = world.routes[origin(world), world.stations[station]].minutes
        if marks[station] > 0 and minutes < least:
            best, least = station, minutes
    return max(best, 0)
