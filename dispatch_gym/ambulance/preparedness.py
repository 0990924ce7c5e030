"""Zone preparedness and the welfare functions of Lee (2011)."""

import numpy as np

from dispatch_gym.ambulance.state import World, is_idle
from dispatch_gym.compiled import Array, kernel, summing_kernel

MISERY, SEN, DAGUM, AVERAGE = range(4)

# Up to here, comparing all pairs of levels is faster than sorting them.
FEW_LEVELS = 200


@kernel
def measure_welfare(world: World, halving: bool, with_gini: bool, welfare: Array) -> None:
    """Fill welfare[function, unit]: the area's preparedness once that idle unit has left."""
    zones = world.readiness.shape[1]
    total, levels = world.scratch[4][:zones], world.scratch[5][:zones]
    zone_preparedness(world, total)
    for unit in range(len(world.units)):
        if not is_idle(world.units[unit]):
            continue
        if halving:
            halved_preparedness(world, unit, levels)
        else:
            own = world.readiness[world.units[unit].zone]
            for zone in range(zones):
                levels[zone] = total[zone] - own[zone]
        least, mean = least_and_mean(levels)
        welfare[MISERY, unit], welfare[AVERAGE, unit] = least, mean
        if with_gini:
            gini = summed_differences(levels) / (zones * zones * mean)
            welfare[SEN, unit] = mean * (1.0 - gini)
            welfare[DAGUM, unit] = mean * (1.0 - gini) / (1.0 + gini)


@kernel
def zone_preparedness(world: World, levels: Array) -> None:
    """The sum over idle units of 1 / (1 + t), divided by the zone's call rate."""
    for zone in range(len(levels)):
        levels[zone] = 0.0
    for unit in range(len(world.units)):
        if is_idle(world.units[unit]):
            readiness = world.readiness[world.units[unit].zone]
            for zone in range(len(levels)):
                levels[zone] += readiness[zone]


@kernel
def halved_preparedness(world: World, leaving: int, levels: Array) -> None:
    """Andersson and Värbrand's factors: a zone's closest unit counts 1, the next 1/2, and so on."""
    for zone in range(len(levels)):
        shares = world.scratch[6][: world.status.idle - 1]
        count = 0
        for unit in range(len(world.units)):
            if unit != leaving and is_idle(world.units[unit]):
                shares[count] = world.readiness[world.units[unit].zone, zone]
                count += 1
        sort(shares)
        levels[zone] = 0.0
        for share in shares:
            levels[zone] = levels[zone] / 2 + share


@summing_kernel
def least_and_mean(levels: Array) -> tuple[float, float]:
    least, total = np.inf, 0.0
    for zone in range(len(levels)):
        least = min(least, levels[zone])
        total += levels[zone]
    return least, total / len(levels)


@summing_kernel
def summed_differences(levels: Array) -> float:
    """The sum of |a - b| over unordered pairs. It may reorder the levels."""
    count, total = len(levels), 0.0
    if count <= FEW_LEVELS:
        for first in range(count):
            for second in range(first):
                total += abs(levels[first] - levels[second])
    else:
        sort(levels)
        for rank in range(count):
            total += (2 * rank - count + 1) * levels[rank]
    return total


@summing_kernel
def sort(values: Array) -> None:
    """Shell's sort, since numba's own allocates."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 3 else 1
        for index in range(gap, len(values)):
            value, place = values[index], index
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
