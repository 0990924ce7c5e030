"""Annealing one unit's long route. A move swaps two neighbouring blocks, and may reverse either.

Running sums along the route price any move in constant time (Silva and others, 2012).
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import metropolis_threshold, one_in, random_below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.solvers.solution import FIRST_POSITION, Solution, keep_if_best, reverse

ONLY_UNIT = 0
NEIGHBOURS = 10  # a move mostly joins a place to one of this many nearest incidents
ANY_INCIDENT_ODDS = 8  # once in this many moves, to any incident
SHORT_BLOCK = 3  # a moved block has at most this many visits
LONG_BLOCK_ODDS = 3  # but once in this many moves, any number
ALSO_REVERSE_ODDS = 4  # once in this many moves, the visits that it passes are reversed
HOPELESS = 12  # temperatures: a larger rise in harm is refused without a draw

REVERSE_BETWEEN, MOVE_BLOCK, MOVE_REVERSED_BLOCK = range(3)
MOVE_KINDS = 3

# For each position of the route. The last three add up the visits so far.
RUNNING_SUMS = np.dtype(
    [
        ("end", "f8"),  # the minute at which the visit ends
        ("reverse_end", "f8"),  # the same, with every leg taken backwards
        ("severity", "f8"),
        ("harm", "f8"),  # severity × end
        ("reverse_harm", "f8"),  # severity × reverse_end
    ]
)


class RouteTables(NamedTuple):
    """What this search keeps beside the `Solution`."""

    legs: Array  # [from place, to incident]: minutes of driving and work
    neighbours: Array  # [place, rank]: the nearest incidents
    sums: Array  # [position] of RUNNING_SUMS
    positions: Array  # [incident]: where it is in the route


class BlockSwap(NamedTuple):
    """A move. The left block, which may be empty, ends just before the right one starts."""

    left_start: int
    right_start: int
    right_end: int
    reverses_left: bool
    reverses_right: bool


class RoutePrefix(NamedTuple):
    """The first part of a route that is being priced."""

    place: int
    end: float
    harm: float


def new_tables(solution: Solution) -> RouteTables:
    """The tables for a solution with one unit."""
    count, factor = len(solution.incidents), solution.units["travel_factor"][ONLY_UNIT]
    nearest = np.where(np.eye(count + 1, count), np.inf, solution.travel).argsort(axis=1)
    return RouteTables(
        legs=solution.travel * factor + solution.processing[:, ONLY_UNIT],
        neighbours=np.ascontiguousarray(nearest[:, :NEIGHBOURS], np.int64),
        sums=np.zeros(count + 1, RUNNING_SUMS),
        positions=np.zeros(count, np.int64),
    )


@jit_entry
def anneal(
    solution_arrays: tuple[Array, ...],
    table_arrays: tuple[Array, ...],
    move_count: int,
    temperature: float,
) -> None:
    """Try this many moves on a `Solution` and its `RouteTables`, at a temperature in harm."""
    solution, tables = Solution(*solution_arrays), RouteTables(*table_arrays)
    route, length = solution.routes[ONLY_UNIT], len(solution.incidents)
    random_state = solution.random_state
    _update_sums(solution, tables, FIRST_POSITION)
    for _ in range(move_count):
        here = random_below(random_state, length + 1)
        rank = random_below(random_state, tables.neighbours.shape[1])
        there = tables.positions[tables.neighbours[route[here], rank]]
        if one_in(random_state, ANY_INCIDENT_ODDS):
            there = 1 + random_below(random_state, length)
        move = _propose(random_state, length, here, there)
        if not 1 <= move.left_start <= move.right_start <= move.right_end <= length:
            continue
        change = _harm_after(tables, route, move) - tables.sums[length].harm
        if change < 0 or (
            change < HOPELESS * temperature
            and change < metropolis_threshold(random_state, temperature)
        ):
            _apply(route, move)
            _update_sums(solution, tables, move.left_start)


@kernel
def _propose(random_state: Array, length: int, here: int, there: int) -> BlockSwap:
    """Draw a move that puts the visits at two positions side by side. It may not fit the route."""
    is_long = one_in(random_state, LONG_BLOCK_ODDS)
    extra = random_below(random_state, length if is_long else SHORT_BLOCK)  # visits beside `there`
    kind = random_below(random_state, MOVE_KINDS)
    also_reverse = one_in(random_state, ALSO_REVERSE_ODDS)
    if there > here:
        if kind == REVERSE_BETWEEN:
            return BlockSwap(here + 1, here + 1, there, False, True)
        if kind == MOVE_BLOCK:
            return BlockSwap(here + 1, there, there + extra, also_reverse, False)
        return BlockSwap(here + 1, there - extra, there, also_reverse, True)
    if kind == REVERSE_BETWEEN:
        return BlockSwap(there, there, here - 1, False, True)
    if kind == MOVE_BLOCK:
        return BlockSwap(there, there + extra + 1, here, False, False)
    return BlockSwap(there - extra, there + 1, here, True, False)


@kernel
def _harm_after(tables: RouteTables, route: Array, move: BlockSwap) -> float:
    """The harm that the route would have after the move."""
    left_start, right_start, right_end, reverses_left, reverses_right = move
    before = tables.sums[left_start - 1]
    prefix = RoutePrefix(route[left_start - 1], before.end, before.harm)
    prefix = _append_block(tables, route, prefix, right_start, right_end, reverses_right)
    prefix = _append_block(tables, route, prefix, left_start, right_start - 1, reverses_left)
    return _append_block(tables, route, prefix, right_end + 1, len(route) - 1, False).harm


@kernel
def _append_block(
    tables: RouteTables,
    route: Array,
    prefix: RoutePrefix,
    first: int,
    last: int,
    backwards: bool,
) -> RoutePrefix:
    """The prefix after also working through the visits from position `first` to `last`."""
    if last < first:
        return prefix
    place, time, harm = prefix
    before, head, tail = tables.sums[first - 1], tables.sums[first], tables.sums[last]
    severity = tail.severity - before.severity
    if backwards:
        time += tables.legs[place, route[last]]
        harm += severity * (time + tail.reverse_end) - (tail.reverse_harm - before.reverse_harm)
        return RoutePrefix(route[first], time + tail.reverse_end - head.reverse_end, harm)
    time += tables.legs[place, route[first]]
    harm += severity * (time - head.end) + tail.harm - before.harm
    return RoutePrefix(route[last], time + tail.end - head.end, harm)


@kernel
def _apply(route: Array, move: BlockSwap) -> None:
    """Make the move on the route."""
    # Reversing both blocks as one swaps them, so a block keeps its order if it is reversed first.
    if not move.reverses_left:
        reverse(route, move.left_start, move.right_start - 1)
    if not move.reverses_right:
        reverse(route, move.right_start, move.right_end)
    reverse(route, move.left_start, move.right_end)


@kernel
def _update_sums(solution: Solution, tables: RouteTables, first: int) -> None:
    """Bring the tables up to date from position `first` on, and keep the route if it is best."""
    route, length = solution.routes[ONLY_UNIT], len(solution.incidents)
    for position in range(first, length + 1):
        sums, before = tables.sums[position], tables.sums[position - 1]
        incident, previous = route[position], route[position - 1]
        severity = solution.incidents[incident].severity
        tables.positions[incident] = position
        sums.end = before.end + tables.legs[previous, incident]
        # No leg leads back to the start.
        reverse_end = before.reverse_end + tables.legs[incident, previous] if position > 1 else 0.0
        sums.reverse_end = reverse_end
        sums.severity = before.severity + severity
        sums.harm = before.harm + severity * sums.end
        sums.reverse_harm = before.reverse_harm + severity * reverse_end
    solution.status[0].harm = tables.sums[length].harm
    keep_if_best(solution)
