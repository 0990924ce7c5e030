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
from dispatch_gym.compiled import either, kernel
from dispatch_gym.lanes import LANES, filled, larger, load, store, where_at_least
from dispatch_gym.randomness import random_bits

# How a zone is chosen among equals.
OLDEST, RANDOM, DENSEST = range(3)


@kernel
def pick_zones(world: World) -> None:
    """Fill `picks` with each rule's zone."""
    measured = -1
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if rule.kind == CENTRALITY and rule.weight > 0:
            if rule.option != measured:
                measured = rule.option
                find_most_central(world, measured)
            zone = int(world.scratch[2, index]) & 0xFFFF
        elif rule.kind == CENTRALITY:
            zone = nearest_zone(world, OLDEST)
        elif rule.kind == NEAREST:
            zone = nearest_zone(world, rule.option)
        elif rule.kind == FIRST_COME:
            zone = preferred_zone(world, OLDEST, False)
        elif rule.kind == RANDOM_CHOICE:
            zone = preferred_zone(world, RANDOM, False)
        else:
            zone = NO_PICK
        world.picks[index] = zone


@kernel
def origin(world: World) -> int:
    return world.units[world.status.freed_unit].zone


@kernel
def nearest_zone(world: World, ties: int) -> int:
    return preferred_zone(world, ties, True)


@kernel
def preferred_zone(world: World, ties: int, nearest_first: bool) -> int:
    """The waiting zone that the tie rule prefers, among the nearest or among all."""
    routes = world.routes[origin(world)]
    lottery = random_bits(world.status.rule_key, world.status.choices)
    best, strongest = 0, -1
    for slot in range(world.status.occupied):
        zone = world.occupied[slot]
        if ties == RANDOM:
            claim = (lottery * world.sites[zone].fingerprint >> 32) & 0xFFFFFFFF
        else:
            claim = seniority(world, zone) | (world.queues[zone].waiting * (ties == DENSEST) << 24)
        claim |= (0xFFFF - routes[zone].rank) * nearest_first << 47
        best = either(claim > strongest, zone, best)
        strongest = max(strongest, claim)
    return best


@kernel
def seniority(world: World, zone: int) -> int:
    """Larger for an older call."""
    return 0xFFFFFF - world.queues[zone].oldest


@kernel
def find_most_central(world: World, measure: int) -> None:
    """The maximum of c^w / (1 + t) for every rule's weight at once; the oldest call among equals.

    Each rule's zone is left in the low 16 bits of scratch[2]. Where every c is 0, t decides.
    """
    log_centrality, weights, claims = world.scratch[0], world.scratch[1], world.scratch[2]
    take_logarithms(world, measure)
    routes, count = world.routes[origin(world)], world.status.occupied
    for index in range(len(world.rules)):
        weights[index] = world.rules[index].weight
    for start in range(0, len(world.rules), LANES):
        weight, top, best = load(weights, start), filled(-np.inf), filled(0.0)
        for slot in range(count):
            log_delay = routes[world.occupied[slot]].log_delay
            top = larger(top, weight * log_centrality[slot] - log_delay)
        for slot in range(count):
            zone = world.occupied[slot]
            score = weight * log_centrality[slot] - routes[zone].log_delay
            claim = seniority(world, zone) << 16 | zone
            best = larger(best, where_at_least(score, top - TIE, claim))
        store(claims, start, best)


@kernel
def take_logarithms(world: World, measure: int) -> None:
    """Fill scratch[0] with log c by slot, or with 0 if every c is 0."""
    values, any_central = world.scratch[0], False
    measure_centrality(world, measure, values)
    for slot in range(world.status.occupied):
        any_central |= values[slot] > 0
    for slot in range(world.status.occupied):
        values[slot] = math.log(values[slot]) if any_central else 0.0
