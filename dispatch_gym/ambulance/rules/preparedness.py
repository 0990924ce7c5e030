"""Zone preparedness and the welfare functions of Lee (2011)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.scenario import Scenario, once_per_scenario
from dispatch_gym.ambulance.types import AVERAGE, COMPOSITE, DAGUM, MISERY, PREPAREDNESS, SEN, Rule
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import inlined_kernel, kernel, summing_kernel
from dispatch_gym.jit.simd import VECTOR_SIZE, broadcast, load, maximum, padded, store, sum_of
from dispatch_gym.jit.sort import sort

# Up to here, comparing all pairs of levels is faster than sorting them.
FEW_LEVELS = 400
MEMO_SIZE = 2**17
MEMO = np.dtype([("key", "i8"), ("welfare", "f8", (4,))])


class Welfare(NamedTuple):
    """What it takes to compute the welfare of an area, given its idle units."""

    terms: Array  # [unit's zone, zone with demand]: what one idle unit adds to preparedness
    zones_with_demand: int
    needs_gini: bool
    memo: Array  # the welfare of sets of idle units met before
    levels: Array  # by zone with demand; this and the next are working space
    shares: Array  # by unit

    @classmethod
    def allocate(cls, scenario: Scenario, rules: Sequence[Rule]) -> "Welfare":
        is_used = any(rule.kind in (PREPAREDNESS, COMPOSITE) for rule in rules)
        terms = _preparedness_terms(scenario)
        return cls(
            terms=terms,
            zones_with_demand=int(np.count_nonzero(scenario.demand)),
            needs_gini=any(r.kind == COMPOSITE and r.variant in (SEN, DAGUM) for r in rules),
            memo=np.zeros(MEMO_SIZE if is_used else 0, MEMO),
            levels=np.zeros(terms.shape[1]),
            shares=np.zeros(scenario.units),
        )


@once_per_scenario
def _preparedness_terms(scenario: Scenario) -> Array:
    has_demand = scenario.demand > 0
    rates = scenario.demand[has_demand] * scenario.call_rate
    return padded((1 / (1 + scenario.travel))[:, has_demand] / rates, float)


@inlined_kernel
def welfare_without(
    area: Welfare, units: Array, leaving: int, halving: bool, fingerprint: int
) -> Array:
    """The four welfare functions once that idle unit, if any, has left.

    The same few sets of zones recur, so each is known by the sum of its zones' fingerprints.
    `fingerprint` is that of the units that stay.
    """
    key = fingerprint + halving
    known = area.memo[key & (len(area.memo) - 1)]
    if known.key != key:
        known.key = key
        measure_welfare(area, units, leaving, halving, known.welfare)
    return known.welfare


@kernel
def measure_welfare(area: Welfare, units: Array, leaving: int, halving: bool, out: Array) -> None:
    """Misery is min p, and average is mean p.

    With G the Gini index of p, Sen's is mean p × (1 − G), and Dagum's is that over 1 + G.
    """
    zones, levels = area.zones_with_demand, area.levels
    if halving:
        halved_preparedness(area, units, leaving)
    else:
        zone_preparedness(area, units, leaving)
    least, mean = least_and_mean(levels[:zones])
    gini = summed_differences(levels, zones) / (zones**2 * mean) if area.needs_gini else 0.0
    out[MISERY], out[AVERAGE] = least, mean
    out[SEN] = mean * (1.0 - gini)
    out[DAGUM] = mean * (1.0 - gini) / (1.0 + gini)


@kernel
def zone_preparedness(area: Welfare, units: Array, leaving: int) -> None:
    """p is the sum over the other idle units of 1 / (1 + t), divided by the zone's call rate."""
    for zone in range(0, len(area.levels), VECTOR_SIZE):
        level = broadcast(0.0)
        for index in range(len(units)):
            unit = units[index]
            stays = is_idle(unit) & (index != leaving)
            level = level + load(area.terms[unit.zone], zone) * stays
        store(area.levels, zone, level)


@kernel
def halved_preparedness(area: Welfare, units: Array, leaving: int) -> None:
    """Andersson and Värbrand's factors: a zone's closest unit counts 1, the next 1/2, and so on."""
    shares = area.shares
    for zone in range(area.zones_with_demand):
        count, level = 0, 0.0
        for index in range(len(units)):
            if index != leaving and is_idle(units[index]):
                shares[count] = area.terms[units[index].zone, zone]
                count += 1
        sort(shares[:count])
        for rank in range(count):
            level = level / 2 + shares[rank]
        area.levels[zone] = level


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
    for spare in range(count, count + -count % VECTOR_SIZE):
        levels[spare] = 0.0
    excess = broadcast(0.0)
    for start in range(0, count, VECTOR_SIZE):
        some = load(levels, start)
        for other in range(count):
            excess = excess + maximum(some - levels[other], 0.0)
    return sum_of(excess)
