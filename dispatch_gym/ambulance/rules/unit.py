"""Rules that choose an idle unit for a new call (Lee, 2011)."""

from dispatch_gym.ambulance.rules.pair import idle_unit
from dispatch_gym.ambulance.rules.preparedness import welfare_without
from dispatch_gym.ambulance.state import (
    AVERAGE,
    CLOSEST,
    COMPOSITE,
    DAGUM,
    MISERY,
    NO_PICK,
    PREPAREDNESS,
    RANDOM_CHOICE,
    SEN,
    TIE,
    World,
    is_idle,
)
from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select, short_loop
from dispatch_gym.jit.rng import random_bits

NEVER = 2**62


@kernel
def pick_units(world: World) -> None:
    """Fill `picks` with each rule's unit."""
    closest, count, halving = closest_unit(world), 0, False
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if rule.kind == PREPAREDNESS or rule.kind == COMPOSITE:
            if count == 0 or rule.halving != halving:
                count, halving = list_candidates(world, rule.halving, closest), rule.halving
            unit = best_prepared_unit(world, rule, count) if count > 1 else closest
        elif rule.kind == CLOSEST:
            unit = closest
        elif rule.kind == RANDOM_CHOICE:
            unit = random_unit(world)
        else:
            unit = NO_PICK
        world.picks[index] = unit


@kernel
def closest_unit(world: World) -> int:
    least = NEVER
    for index in range(len(world.units)):
        short_loop()
        unit = world.units[index]
        place = world.routes[unit.zone, world.status.call_zone].rank_in << 16 | index
        least = min(least, select(is_idle(unit), place, NEVER))
    return least & 0xFFFF


@kernel
def random_unit(world: World) -> int:
    status = world.status
    return idle_unit(world, random_bits(status.rule_key, status.choices) % status.idle)


@kernel
def list_candidates(world: World, halving: bool, closest: int) -> int:
    """Fill `candidates` with the idle units that could win, and the welfare each would leave."""
    fingerprint = 0
    for index in range(len(world.units)):
        short_loop()
        unit = world.units[index]
        fingerprint += world.sites[unit.zone].fingerprint * is_idle(unit)
    first, count = world.candidates[0], 1
    describe_candidate(world, closest, halving, fingerprint, first)
    too_far = first.closeness * handicap(world, halving, fingerprint, first) * (1.0 - 2 * TIE)
    for index in range(len(world.units)):
        short_loop()
        unit = world.units[index]
        world.candidates[count].precedence = index
        near = world.routes[unit.zone, world.status.call_zone].closeness >= too_far
        count += is_idle(unit) & near & (index != closest)
    for slot in range(1, count):
        candidate = world.candidates[slot]
        describe_candidate(world, candidate.precedence, halving, fingerprint, candidate)
    return count


@kernel
def describe_candidate(
    world: World, unit: int, halving: bool, fingerprint: int, candidate: Record
) -> None:
    zone = world.units[unit].zone
    route = world.routes[zone, world.status.call_zone]
    candidate.precedence = route.rank_in << 16 | unit
    candidate.drive, candidate.closeness = route.minutes, route.closeness
    known = welfare_without(world, unit, halving, fingerprint - world.sites[zone].fingerprint)
    for function in range(4):
        candidate.welfare[function] = known.welfare[function]


@kernel
def handicap(world: World, halving: bool, fingerprint: int, closest: Record) -> float:
    """The closest unit's welfare, as a share of the most that any unit could leave.

    No welfare rises when a unit leaves, but for Dagum's, which is never above Sen's.
    """
    if not world.setup.only_composite:
        return 0.0
    left, whole = closest.welfare, welfare_without(world, NO_PICK, halving, fingerprint).welfare
    share = min(left[MISERY] / whole[MISERY], left[AVERAGE] / whole[AVERAGE])
    return min(share, left[DAGUM] / whole[SEN])


@kernel
def best_prepared_unit(world: World, rule: Record, count: int) -> int:
    """The maximum of the welfare left behind, over 1 + t for a composite rule.

    Only units within the threshold compete; with none, all tie and the closest goes.
    """
    top = 0.0
    for slot in range(count):
        short_loop()
        candidate = world.candidates[slot]
        discount = select(rule.kind == COMPOSITE, candidate.closeness, 1.0)
        competes = candidate.drive <= rule.threshold[world.status.priority]
        candidate.score = candidate.welfare[rule.option] * discount * competes
        top = select(candidate.score > top, candidate.score, top)
    first = NEVER
    for slot in range(count):
        short_loop()
        candidate = world.candidates[slot]
        first = min(
            first, select(candidate.score >= top * (1.0 - TIE), candidate.precedence, NEVER)
        )
    return first & 0xFFFF
