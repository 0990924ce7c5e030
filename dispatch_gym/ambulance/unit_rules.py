"""Rules that choose an idle unit for a new call (Lee, 2011)."""

import numpy as np

from dispatch_gym.ambulance.preparedness import DAGUM, SEN, measure_welfare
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
from dispatch_gym.compiled import Array, Record, kernel
from dispatch_gym.randomness import random_bits


@kernel
def pick_units(world: World) -> None:
    """Fill `picks` with each rule's unit."""
    welfare = world.scratch[:4]
    with_gini = False
    for index in range(len(world.rules)):
        option = world.rules[index].option
        with_gini |= (option == SEN) | (option == DAGUM)
    measured, halving = False, False
    for index in range(len(world.rules)):
        rule = world.rules[index]
        if rule.kind == PREPAREDNESS or rule.kind == COMPOSITE:
            if not measured or rule.halving != halving:
                measured, halving = True, rule.halving
                measure_welfare(world, halving, with_gini, welfare)
            unit = best_prepared_unit(world, rule, welfare[rule.option])
        elif rule.kind == CLOSEST:
            unit = closest_unit(world)
        elif rule.kind == RANDOM_CHOICE:
            unit = random_unit(world)
        else:
            unit = NO_PICK
        world.picks[index] = unit


@kernel
def drive_to_call(world: World, unit: int) -> float:
    """Infinite for a busy unit."""
    drive = world.travel[world.units[unit].zone, world.status.call_zone]
    return drive if is_idle(world.units[unit]) else np.inf


@kernel
def closest_unit(world: World) -> int:
    closest, shortest = 0, np.inf
    for unit in range(len(world.units)):
        drive = drive_to_call(world, unit)
        if drive * (1.0 + TIE) < shortest:
            closest, shortest = unit, drive
    return closest


@kernel
def random_unit(world: World) -> int:
    skip = random_bits(world.status.rule_key, world.status.choices) % world.status.idle
    for unit in range(len(world.units)):
        skip -= is_idle(world.units[unit])
        if skip < 0:
            return unit
    return NO_PICK


@kernel
def best_prepared_unit(world: World, rule: Record, welfare: Array) -> int:
    """The maximum of the welfare left behind, over 1 + t for a composite rule.

    Only units within the threshold compete; with none, all tie and the closest goes.
    """
    scores = world.scratch[7]
    top = 0.0
    for unit in range(len(world.units)):
        drive = drive_to_call(world, unit)
        score = welfare[unit] / (1.0 + drive) if rule.kind == COMPOSITE else welfare[unit]
        competes = is_idle(world.units[unit]) & (drive <= rule.threshold)
        scores[unit] = score if competes else 0.0
        top = max(top, scores[unit])
    best, shortest = 0, np.inf
    for unit in range(len(world.units)):
        drive = drive_to_call(world, unit)
        if (scores[unit] >= top * (1.0 - TIE)) & (drive * (1.0 + TIE) < shortest):
            best, shortest = unit, drive
    return best
