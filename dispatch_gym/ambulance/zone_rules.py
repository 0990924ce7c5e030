"""Rules that choose a waiting zone for a freed unit (Lee, 2012)."""

import math

import numpy as np

from dispatch_gym.ambulance.centrality import measure_centrality
from dispatch_gym.ambulance.state import (
    CENTRALITY,
    FIRST_COME,
    NEAREST,
    NO_PICK,
    RANDOM_CHOICE,
    TIE,
    World,
)
from dispatch_gym.compiled import Array, kernel
from dispatch_gym.randomness import random_bits

# How a zone is chosen among equals.
OLDEST, RANDOM, DENSEST = range(3)


@kernel
def pick_zones(world: World) -> None:
    """Fill `picks` with each rule's zone."""
    log_centrality, log_delay = world.scratch[0], world.scratch[1]
    measured, any_central = -1, False
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if rule.kind == CENTRALITY and rule.option != measured:
            measured = rule.option
            any_central = take_logarithms(world, measured, log_centrality, log_delay)

        if rule.kind == CENTRALITY and any_central and rule.weight > 0:
            zone = most_central_zone(world, rule.weight, log_centrality, log_delay)
        elif rule.kind == CENTRALITY:
            zone = nearest_zone(world, OLDEST)
        elif rule.kind == NEAREST:
            zone = nearest_zone(world, rule.option)
        elif rule.kind == FIRST_COME:
            zone = zone_within(world, np.inf, OLDEST)
        elif rule.kind == RANDOM_CHOICE:
            zone = zone_within(world, np.inf, RANDOM)
        else:
            zone = NO_PICK
        world.picks[index] = zone


@kernel
def origin(world: World) -> int:
    return world.units[world.status.freed_unit].zone


@kernel
def nearest_zone(world: World, ties: int) -> int:
    travel = world.travel[origin(world)]
    nearest = np.inf
    for slot in range(world.status.occupied):
        nearest = min(nearest, travel[world.occupied[slot]])
    return zone_within(world, nearest * (1.0 + TIE), ties)


@kernel
def zone_within(world: World, minutes: float, ties: int) -> int:
    """The waiting zone that the tie rule prefers, among those so many minutes away at most."""
    travel = world.travel[origin(world)]
    lottery = random_bits(world.status.rule_key, world.status.choices)
    best = -1
    for slot in range(world.status.occupied):
        zone = world.occupied[slot]
        if ties == RANDOM:
            claim = (random_bits(lottery, zone) >> 16 << 16) | zone
        else:
            claim = seniority(world, zone)
            if ties == DENSEST:
                claim |= world.queues[zone].waiting << 40
        best = max(best, claim if travel[zone] <= minutes else -1)
    return best & 0xFFFF


@kernel
def seniority(world: World, zone: int) -> int:
    """Larger for an older call. The zone rides in the low 16 bits, so a maximum finds it."""
    return ((0xFFFFFF - world.queues[zone].oldest) << 16) | zone


@kernel
def take_logarithms(world: World, measure: int, log_centrality: Array, log_delay: Array) -> bool:
    """log c and log(1 + t) by slot, for all weights to share. False where every c is 0."""
    measure_centrality(world, measure, log_centrality)
    delays = world.log_delay[origin(world)]
    any_central = False
    for slot in range(world.status.occupied):
        any_central |= log_centrality[slot] > 0
        log_centrality[slot] = math.log(log_centrality[slot])
        log_delay[slot] = delays[world.occupied[slot]]
    return any_central


@kernel
def most_central_zone(world: World, weight: float, log_centrality: Array, log_delay: Array) -> int:
    """The maximum of c^w / (1 + t); the oldest call among equals."""
    top = -np.inf
    for slot in range(world.status.occupied):
        top = max(top, weight * log_centrality[slot] - log_delay[slot])
    best = -1
    for slot in range(world.status.occupied):
        tied = weight * log_centrality[slot] - log_delay[slot] >= top - TIE
        claim = seniority(world, world.occupied[slot])
        best = max(best, claim if tied else -1)
    return best & 0xFFFF
