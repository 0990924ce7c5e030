"""Zone preparedness and the welfare functions of Lee (2011)."""

import numpy as np

from dispatch_gym.ambulance.state import AVERAGE, DAGUM, MISERY, SEN, World, is_idle
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel, summing_kernel
from dispatch_gym.jit.simd import LANES, filled, larger, load, store, total
from dispatch_gym.jit.sort import sort

# Up to here, comparing all pairs of levels is faster than sorting them.
FEW_LEVELS = 400


@kernel
def welfare_without(world: World, leaving: int, halving: bool, fingerprint: int) -> Record:
    """The memo's record of the area's welfare once that idle unit, if any, has left.

    The same few sets of zones recur, so each is known by the sum of its zones' fingerprints.
    `fingerprint` is that of the units that stay.
    """
    key = fingerprint + halving
    known = world.memo[key & (len(world.memo) - 1)]
    if known.key != key:
        known.key = key
        measure_welfare(world, leaving, halving, known.welfare)
    return known


@kernel
def measure_welfare(world: World, leaving: int, halving: bool, welfare: Array) -> None:
    zones = world.setup.zones_with_demand
    levels = world.scratch[5]
    if halving:
        halved_preparedness(world, leaving, levels[:zones])
    else:
        zone_preparedness(world, leaving, levels)
    least, mean = least_and_mean(levels[:zones])
    welfare[MISERY], welfare[AVERAGE] = least, mean
    gini = summed_differences(levels, zones) / (zones**2 * mean) if world.setup.needs_gini else 0.0
    welfare[SEN] = mean * (1.0 - gini)
    welfare[DAGUM] = mean * (1.0 - gini) / (1.0 + gini)


@kernel
def zone_preparedness(world: World, leaving: int, levels: Array) -> None:
    """The sum over the other idle units of 1 / (1 + t), divided by the zone's call rate."""
    for zone in range(0, world.readiness.shape[1], LANES):
        level = filled(0.0)
        for index in range(len(world.units)):
            unit = world.units[index]
            stays = is_idle(unit) & (index != leaving)
            level = level + load(world.readiness[unit.zone], zone) * stays
        store(levels, zone, level)


@kernel
def halved_preparedness(world: World, leaving: int, levels: Array) -> None:
    """Andersson and Värbrand's factors: a zone's closest unit counts 1, the next 1/2, and so on."""
    for zone in range(len(levels)):
        shares = world.scratch[6]
        count = 0
        for unit in range(len(world.units)):
            if unit != leaving and is_idle(world.units[unit]):
                shares[count] = world.readiness[world.units[unit].zone, zone]
                count += 1
        sort(shares[:count])
        levels[zone] = 0.0
        for share in shares[:count]:
            levels[zone] = levels[zone] / 2 + share


@summing_kernel
def least_and_mean(levels: Array) -> tuple[float, float]:
    least, total = np.inf, 0.0
    for zone in range(len(levels)):
        least = min(least, levels[zone])
        total += levels[zone]
    return least, total / len(levels)


@summing_kernel
def summed_differences(levels: Array, count: int) -> float:
    """The sum of |a - b| over unordered pairs of the first levels. It may change the row."""
    if count > FEW_LEVELS:
        sort(levels[:count])
        summed = 0.0
        for rank in range(count):
            summed += (2 * rank - count + 1) * levels[rank]
        return summed
    for spare in range(count, count + -count % LANES):
        levels[spare] = 0.0
    excess = filled(0.0)
    for start in range(0, count, LANES):
        some = load(levels, start)
        for other in range(count):
            excess = excess + larger(some - levels[other], 0.0)
    return total(excess)
