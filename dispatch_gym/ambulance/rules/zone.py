"""Rules that choose a waiting zone for a freed unit (Lee, 2012)."""

import numpy as np

from dispatch_gym.ambulance.rules.centrality import centrality, prepare_centrality
from dispatch_gym.ambulance.state import (
    CENTRALITY,
    FIRST_COME,
    NEAREST,
    NO_PICK,
    RANDOM_CHOICE,
    TIE,
    World,
)
from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select, short_loop
from dispatch_gym.jit.rng import logarithm, random_bits
from dispatch_gym.jit.simd import LANES, filled, larger, load, store, where_at_least

# How a zone is chosen among equals.
OLDEST, RANDOM, DENSEST = range(3)


@kernel
def pick_zones(world: World) -> None:
    """Fill `picks` with each rule's zone."""
    measured = -1
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if len(world.discounts) > 0:
            zone = most_central_zone(world, rule)
        elif rule.kind == CENTRALITY and rule.weight > 0:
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
        short_loop()
        zone = world.occupied[slot]
        if ties == RANDOM:
            claim = (lottery * world.sites[zone].fingerprint >> 32) & 0xFFFFFFFF
        else:
            claim = seniority(world, zone) | (world.queues[zone].waiting * (ties == DENSEST) << 24)
        claim |= (0xFFFF - routes[zone].rank_out) * nearest_first << 47
        best = select(claim > strongest, zone, best)
        strongest = max(strongest, claim)
    return best


@kernel
def seniority(world: World, zone: int) -> int:
    """Larger for an older call."""
    return 0xFFFFFF - world.queues[zone].oldest


@kernel
def most_central_zone(world: World, rule: Record) -> int:
    """The maximum of c^w / (1 + t), or of its w-th root; the oldest call among equals.

    Where every c is 0, t decides.
    """
    scores, discounts, measure = world.scratch[0], world.discounts[origin(world)], rule.option
    prepare_centrality(world, measure)
    top, best = 0.0, 0
    for slot in range(world.status.occupied):
        short_loop()
        scores[slot] = score = centrality(world, measure, slot) * discounts[world.occupied[slot]]
        top = select(score > top, score, top)
    floor = top * (1.0 - TIE / rule.weight)
    for slot in range(world.status.occupied):
        short_loop()
        zone = world.occupied[slot]
        best = max(best, select(scores[slot] >= floor, seniority(world, zone) << 16 | zone, 0))
    return best & 0xFFFF


@kernel
def find_most_central(world: World, measure: int) -> None:
    """The same by logarithms, which suit any weight, for all rules at once.

    Each rule's zone is left in the low 16 bits of scratch[2].
    """
    log_centrality, claims = world.scratch[0], world.scratch[2]
    prepare_centrality(world, measure)
    routes, count = world.routes[origin(world)], world.status.occupied
    for start in range(0, len(world.rules), LANES):
        weight, top, best = load(world.weights, start), filled(-np.inf), filled(0.0)
        for slot in range(count):
            short_loop()
            c = centrality(world, measure, slot)
            log_centrality[slot] = log_c = select(c > 0, logarithm(c), -np.inf)
            top = larger(top, weight * log_c - routes[world.occupied[slot]].log_delay)
        for slot in range(count):
            short_loop()
            zone = world.occupied[slot]
            score = weight * log_centrality[slot] - routes[zone].log_delay
            claim = seniority(world, zone) << 16 | zone
            best = larger(best, where_at_least(score, top - TIE, claim))
        store(claims, start, best)
