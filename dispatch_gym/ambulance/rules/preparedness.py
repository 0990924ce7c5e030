"""Zone preparedness and the welfare functions of Lee (2011)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.scenario import Scenario, once_per_scenario
from dispatch_gym.ambulance.types import COMPOSITE, DAGUM, NO_PICK, PREPAREDNESS, SEN, Rule
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel, summing_kernel
from dispatch_gym.jit.hints import select, signed, unsigned
from dispatch_gym.jit.simd import (
    VECTOR_SIZE,
    broadcast,
    load,
    maximum,
    min_of,
    minimum,
    padded,
    store,
    sum_of,
)
from dispatch_gym.jit.sort import TALLIES, radix_sort, sort

# Up to here, comparing all pairs of levels is faster than sorting them.
FEW_LEVELS = 160
LARGE_AREA = 64  # zones with demand, from which preparedness is kept up to date as units move
REFRESH = 1_000  # such updates, after which it is added up afresh, so that rounding cannot build up
MEMO_SIZE = 2**17
MEMO = np.dtype([("key", "i8"), ("least", "f8"), ("mean", "f8"), ("gini", "f8")])

Four = tuple[float, float, float, float]  # by welfare function


class Welfare(NamedTuple):
    """What it takes to compute the welfare of an area, given its idle units."""

    terms: Array  # [unit's zone, zone with demand]: what one idle unit adds to preparedness
    zones_with_demand: int
    padding: Array  # infinite past those zones, in the places that fill a row up to whole vectors
    functions: int  # a bit for each welfare function that a rule uses
    needs_gini: bool
    memo: Array  # what is known of sets of idle units met before
    totals: Array  # by zone with demand: its preparedness with the units in `counted`
    counted: Array  # by unit: the zone in which it counts towards `totals`, or NO_PICK
    updates: Array  # one number: the changes to `totals` since they were added up
    levels: Array  # by zone with demand; this and the rest are working space
    spare_levels: Array
    tallies: Array
    shares: Array  # by unit

    @classmethod
    def allocate(cls, scenario: Scenario, rules: Sequence[Rule]) -> "Welfare":
        used = {rule.variant for rule in rules if rule.kind in (PREPAREDNESS, COMPOSITE)}
        terms, zones = _preparedness_terms(scenario), int(np.count_nonzero(scenario.demand))
        return cls(
            terms=terms,
            zones_with_demand=zones,
            padding=padded(np.where(np.arange(terms.shape[1]) < zones, 0, np.inf), float),
            functions=sum(1 << function for function in used),
            needs_gini=bool(used & {SEN, DAGUM}),
            memo=padded(np.zeros(MEMO_SIZE if used else 0, MEMO), MEMO),
            totals=padded(np.zeros(terms.shape[1]), float),
            counted=np.full(scenario.units, NO_PICK),
            updates=np.zeros(1, np.int64),
            levels=padded(np.zeros(terms.shape[1]), float),
            spare_levels=np.zeros(terms.shape[1]),
            tallies=np.zeros(TALLIES, np.uint32),
            shares=np.zeros(scenario.units),
        )


@once_per_scenario
def _preparedness_terms(scenario: Scenario) -> Array:
    has_demand = scenario.demand > 0
    rates = scenario.demand[has_demand] * scenario.call_rate
    return padded((1 / (1 + scenario.travel))[:, has_demand] / rates, float)


@kernel
def is_tracked(area: Welfare, halving: bool) -> bool:
    """Whether preparedness comes from `totals`, which `track_idle_units` must bring up to date."""
    return area.zones_with_demand >= LARGE_AREA and not halving


@inlined_kernel
def memo_for(area: Welfare, halving: bool, fingerprint: int) -> Record:
    """The same sets of idle units recur, so each is known by the sum of its zones' fingerprints."""
    return area.memo[unsigned((fingerprint + halving) & (len(area.memo) - 1))]


@inlined_kernel
def welfare_without(
    area: Welfare, units: Array, leaving: int, halving: bool, fingerprint: int
) -> Four:
    """The welfare once that idle unit, if any, has left. `fingerprint` is of those that stay."""
    known = memo_for(area, halving, fingerprint)
    if known.key != fingerprint + halving:
        known.key = fingerprint + halving
        measure_levels(area, units, leaving, halving, known)
    return welfare_functions(known.least, known.mean, known.gini)


@kernel
def welfare_functions(least: float, mean: float, gini: float) -> Four:
    """Misery, Sen's, Dagum's and average, from the least p, the mean p and the Gini index of p."""
    return least, mean * (1.0 - gini), mean * (1.0 - gini) / (1.0 + gini), mean


@summing_kernel
def measure_levels(area: Welfare, units: Array, leaving: int, halving: bool, out: Record) -> None:
    zones = area.zones_with_demand
    if halving:
        halved_preparedness(area, units, leaving)
    elif is_tracked(area, halving):
        tracked_preparedness(area, signed(units[leaving].zone))
    else:
        zone_preparedness(area, units, leaving)
    out.least, out.mean = least_and_mean(area, area.levels)
    out.gini = summed_differences(area) / (zones**2 * out.mean) if area.needs_gini else 0.0


@summing_kernel
def track_idle_units(area: Welfare, units: Array) -> None:
    """Bring `totals` up to date. Few units have come or gone since the last call, as a rule."""
    idle = changes = 0
    for index in range(len(units)):
        unit = units[index]
        idle += is_idle(unit)
        changes += area.counted[index] != select(is_idle(unit), signed(unit.zone), NO_PICK)
    area.updates[0] += changes
    if changes > idle or area.updates[0] > REFRESH:
        area.totals[:], area.counted[:], area.updates[0] = 0.0, NO_PICK, 0
    for index in range(len(units)):
        old = area.counted[index]
        new = select(is_idle(units[index]), signed(units[index].zone), NO_PICK)
        if new != old:
            count_unit(area, old, -1.0)
            count_unit(area, new, 1.0)
            area.counted[index] = new


@kernel
def tracked_preparedness(area: Welfare, leaving_zone: int) -> None:
    """p from `totals`, once a unit in that zone has left."""
    terms = area.terms[leaving_zone]
    for zone in range(0, len(terms), VECTOR_SIZE):
        store(area.levels, zone, load(area.totals, zone) - load(terms, zone))


@kernel
def count_unit(area: Welfare, unit_zone: int, sign: float) -> None:
    if unit_zone != NO_PICK:
        terms = area.terms[unit_zone]
        for zone in range(0, len(terms), VECTOR_SIZE):
            store(area.totals, zone, load(area.totals, zone) + load(terms, zone) * sign)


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


@kernel
def least_and_mean(area: Welfare, levels: Array) -> tuple[float, float]:
    least, total = broadcast(np.inf), broadcast(0.0)
    for start in range(0, len(levels), VECTOR_SIZE):
        some = load(levels, start)
        least, total = minimum(least, some + load(area.padding, start)), total + some
    return min_of(least), sum_of(total) / area.zones_with_demand


@summing_kernel
def summed_differences(area: Welfare) -> float:
    """The sum of |a - b| over unordered pairs of levels. It may change their order."""
    levels, count = area.levels, area.zones_with_demand
    if count > FEW_LEVELS:
        radix_sort(levels[:count], area.spare_levels, area.tallies)
        summed = 0.0
        for rank in range(count):
            summed += (2 * rank - count + 1) * levels[rank]
        return summed
    excess = broadcast(0.0)
    for start in range(0, count, VECTOR_SIZE):
        some = load(levels, start)
        for other in range(count):
            excess = excess + maximum(some - levels[other], 0.0)
    return sum_of(excess)
