"""Rules that choose an idle unit for a new call (Lee, 2011)."""

import numpy as np

from dispatch_gym.ambulance.preparedness import welfare_without
from dispatch_gym.ambulance.state import (
    CLOSEST,
    COMPOSITE,
    NO_PICK,
    PREPAREDNESS,
    RANDOM_CHOICE,
    TIE,
    World,
    is_idle,
)
from dispatch_gym.compiled import Record, either, kernel
from dispatch_gym.randomness import random_bits

NEVER = 2**62


@kernel
def pick_units(world: World) -> None:
    """Fill `picks` with each rule's unit."""
    measured, halving = False, False
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if rule.kind == PREPAREDNESS or rule.kind == COMPOSITE:  # noqa: SIM109
            if not measured or rule.halving != halving:
                measured, halving = True, rule.halving
                list_candidates(world, halving)
            unit = best_prepared_unit(world, rule)
        elif rule.kind == CLOSEST:
            unit = closest_unit(world)
        elif rule.kind == RANDOM_CHOICE:
            unit = random_unit(world)
        else:
            unit = NO_PICK
        world.picks[index] = unit


@kernel
def closest_unit(world: World) -> int:
    least = NEVER
    for index in range(len(world.units)):
        unit = world.units[index]
        place = world.routes[unit.zone, world.status.call_zone].rank << 16 | index
        least = min(least, either(is_idle(unit), place, NEVER))
    return least & 0xFFFF


@kernel
def random_unit(world: World) -> int:
    skip = random_bits(world.status.rule_key, world.status.choices) % world.status.idle
    for unit in range(len(world.units)):
        skip -= is_idle(world.units[unit])
        if skip < 0:
            return unit
    return NO_PICK


@kernel
def list_candidates(world: World, halving: bool) -> None:
    """Fill `candidates` with the idle units, and the welfare that each would leave behind."""
    count = fingerprint = 0
    for index in range(len(world.units)):
        unit = world.units[index]
        world.candidates[count].precedence = index
        count += is_idle(unit)
        fingerprint += world.sites[unit.zone].fingerprint * is_idle(unit)
    for slot in range(count):
        candidate = world.candidates[slot]
        index = candidate.precedence
        route = world.routes[world.units[index].zone, world.status.call_zone]
        candidate.precedence = route.rank << 16 | index
        candidate.drive, candidate.closeness = route.minutes, route.closeness
        known = welfare_without(world, index, halving, fingerprint)
        for function in range(4):
            candidate.welfare[function] = known.welfare[function]


@kernel
def best_prepared_unit(world: World, rule: Record) -> int:
    """The maximum of the welfare left behind, over 1 + t for a composite rule.

    Only units within the threshold compete; with none, all tie and the closest goes.
    """
    top = 0.0
    for slot in range(world.status.idle):
        candidate = world.candidates[slot]
        discount = either(rule.kind == COMPOSITE, candidate.closeness, 1.0)
        competes = candidate.drive <= rule.threshold
        candidate.score = candidate.welfare[rule.option] * discount * competes
        top = either(candidate.score > top, candidate.score, top)
    first = NEVER
    for slot in range(world.status.idle):
        candidate = world.candidates[slot]
        first = min(first, either(candidate.score >= top * (1.0 - TIE), candidate.precedence, NEVER))
    return first & 0xFFFF
