"""Annealing one unit's long route. A step swaps two neighbouring blocks, and may reverse either.

Running sums along the route price any step in constant time (Silva and others, 2012).
"""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import allowance, below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.solvers.solution import Solution, keep_if_best

NEIGHBOURS = 10
# By position. end: of its visit. back: the same for legs taken backwards.
# The last three are running sums, of severity and of severity times those two.
SUMS = np.dtype([(name, "f8") for name in ("end", "back", "weight", "harm", "back_harm")])


def allocate(space: Solution) -> tuple[Array, ...]:
    count = len(space.incidents)
    legs = space.travel + space.processing[:, 0]
    nearest = np.where(np.eye(count + 1, count), np.inf, space.travel).argsort(axis=1)
    near = np.ascontiguousarray(nearest[:, :NEIGHBOURS], np.int32)
    return legs, near, np.zeros(count + 1, SUMS), np.zeros(count, np.int32)


@jit_entry
def reorder(
    arrays: tuple[Array, ...], tables: tuple[Array, ...], steps: int, temperature: float
) -> None:
    space = Solution(*arrays)
    legs, near, sums, positions = tables
    count, route = len(space.incidents), space.routes[0]  # its length is also the start's row
    add_up(space, tables, 1)
    for _ in range(steps):
        here = below(space.totals[0], count + 1)
        there = positions[near[route[here], below(space.totals[0], near.shape[1])]]
        if below(space.totals[0], 8) == 0:
            there = 1 + below(space.totals[0], count)
        first, second, last, flips = propose(space, here, there)
        if first < 1 or second < first or last < second or last > count:
            continue
        change = harm_after(legs, sums, route, first, second, last, flips) - sums[count].harm
        if change < 0 or (
            change < 12 * temperature and change < allowance(space.totals[0], temperature)
        ):
            reverse(route, first, second - 1, not flips & 1)
            reverse(route, second, last, not flips & 2)
            reverse(route, first, last, True)
            add_up(space, tables, first)


@kernel
def propose(space: Solution, here: int, there: int) -> tuple[int, int, int, int]:
    """A step after which the incident `there` follows the one `here`.

    Returns where the blocks start, where the second ends, and a bit for each that is reversed.
    """
    reach = (
        below(space.totals[0], 3)
        if below(space.totals[0], 3) > 0
        else below(space.totals[0], len(space.incidents))
    )
    kind, other = below(space.totals[0], 3), below(space.totals[0], 4) == 0
    if there > here:
        if kind == 0:
            return here + 1, here + 1, there, 2
        if kind == 1:
            return here + 1, there, there + reach, int(other)
        return here + 1, there - reach, there, 2 + other
    if kind == 0:
        return there, there, here - 1, 2
    if kind == 1:
        return there, there + reach + 1, here, 0
    return there - reach, there + 1, here, 1


@kernel
def harm_after(
    legs: Array, sums: Array, route: Array, first: int, second: int, last: int, flips: int
) -> float:
    state = route[first - 1], sums[first - 1].end, sums[first - 1].harm
    state = then(legs, sums, route, state, second, last, flips & 2 > 0)
    state = then(legs, sums, route, state, first, second - 1, flips & 1 > 0)
    return then(legs, sums, route, state, last + 1, route[0], False)[2]


@kernel
def then(
    legs: Array,
    sums: Array,
    route: Array,
    state: tuple[int, float, float],
    start: int,
    stop: int,
    backwards: bool,
) -> tuple[int, float, float]:
    """The place, time and harm after also working through a block."""
    if stop < start:
        return state
    (place, time, harm), before, head, tail = state, sums[start - 1], sums[start], sums[stop]
    weight = tail.weight - before.weight
    if backwards:
        time += legs[place, route[stop]]
        harm += weight * (time + tail.back) - (tail.back_harm - before.back_harm)
        return route[start], time + tail.back - head.back, harm
    time += legs[place, route[start]]
    harm += weight * (time - head.end) + tail.harm - before.harm
    return route[stop], time + tail.end - head.end, harm


@kernel
def reverse(route: Array, first: int, last: int, wanted: bool) -> None:
    for step in range((last - first + 1) // 2 * wanted):
        route[first + step], route[last - step] = route[last - step], route[first + step]


@kernel
def add_up(space: Solution, tables: tuple[Array, ...], start: int) -> None:
    legs, _, sums, positions = tables
    route = space.routes[0]
    for position in range(start, route[0] + 1):
        own, before, index = sums[position], sums[position - 1], route[position]
        severity, positions[index] = space.incidents[index].severity, position
        own.end = before.end + legs[route[position - 1], index]
        own.back = before.back + legs[index, route[position - 1]] if position > 1 else 0.0
        own.weight = before.weight + severity
        own.harm = before.harm + severity * own.end
        own.back_harm = before.back_harm + severity * own.back
    space.totals[0].harm = sums[route[0]].harm
    keep_if_best(space)
