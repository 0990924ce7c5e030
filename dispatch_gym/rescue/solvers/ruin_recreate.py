"""Annealing by ruin and repair: take out a few related incidents, and put each back at its best."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import allowance, below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.solvers import moves
from dispatch_gym.rescue.solvers.moves import harm_at, place_before, unmet
from dispatch_gym.rescue.solvers.solution import Solution, keep_if_best

MOST_REMOVED = 8
BLINK = 20  # one unit in so many is overlooked, which gives repairs their variety
REVERSALS = 16  # one step in so many reverses part of a route


@jit_entry
def rebuild(arrays: tuple[Array, ...], steps: int, temperature: float) -> None:
    space = Solution(*arrays)
    totals = space.totals[0]
    moves.load(space)
    keep_if_best(space)
    for _ in range(steps):
        limit, totals.touched = totals.harm + allowance(space.totals[0], temperature), 0
        if below(space.totals[0], REVERSALS) == 0:
            reverse_part(space, below(space.totals[0], len(space.routes)))
        else:
            count = ruin(space)
            for left in range(count, 0, -1):
                slot = below(space.totals[0], left)
                serve(space, space.removed[slot])
                space.removed[slot] = space.removed[left - 1]
        if totals.harm > limit:
            moves.undo(space)
        keep_if_best(space)


@kernel
def ruin(space: Solution) -> int:
    """Each next incident is from a unit that would be quick at the last, near it in time."""
    index, count = below(space.totals[0], len(space.incidents)), 0
    for _ in range(1 + below(space.totals[0], MOST_REMOVED)):
        incident = space.incidents[index]
        end, rank = (
            incident.end,
            below(space.totals[0], 1 + below(space.totals[0], min(incident.able, 6))),
        )
        unit = space.able[index, rank]
        if incident.team > 0:
            space.removed[count] = index
            count += 1
        while incident.team > 0:
            moves.remove(space, space.teams[index, 0], index)
        route, position = space.routes[unit], 1
        while position < route[0] and space.ends[unit, position] < end:
            position += 1
        if below(space.totals[0], 2) == 0:
            position = 1 + below(space.totals[0], route[0])
        index = route[position] if route[0] > 0 else below(space.totals[0], len(space.incidents))
    return count


@kernel
def reverse_part(space: Solution, unit: int) -> None:
    route = space.routes[unit]
    if route[0] > 1:
        moves.touch(space, unit)
        first = 1 + below(space.totals[0], route[0] - 1)
        last = first + 1 + below(space.totals[0], route[0] - first)
        for step in range((last - first + 1) // 2):
            route[first + step], route[last - step] = route[last - step], route[first + step]
        moves.retime(space, unit, first)


@kernel
def serve(space: Solution, index: int) -> None:
    incident = space.incidents[index]
    meet_needs(space, index)
    # The first units were placed before the team's end was known, and may now be spare.
    for _ in range(incident.team if incident.team > 1 else 0):
        moves.remove(space, space.teams[index, below(space.totals[0], incident.team)], index)
        meet_needs(space, index)
    for member in range(incident.team - 1, -1, -1):
        if unmet(space, index, space.teams[index, member]) == 0:
            moves.remove(space, space.teams[index, member], index)


@kernel
def meet_needs(space: Solution, index: int) -> None:
    """Add the visits that cost the least for each need that they meet."""
    incident, needs = space.incidents[index], unmet(space, index, -1)
    while needs != 0:
        best, best_unit, best_position = np.inf, 0, 1
        so_far, most = harm_at(space, incident, incident.end), bit_count(needs)
        for unit in space.able[index, : incident.able]:
            met = bit_count(needs & space.skills[unit])
            if harm_at(space, incident, space.processing[index, unit]) - so_far >= best * most:
                break
            if met > 0 and (best == np.inf or below(space.totals[0], BLINK) > 0):
                cost, position = cheapest_position(space, unit, index, best * met)
                if position > 0:
                    best, best_unit, best_position = cost / met, unit, position
        moves.insert(space, best_unit, index, best_position)
        needs &= ~space.skills[best_unit]


@kernel
def cheapest_position(space: Solution, unit: int, index: int, least: float) -> tuple[float, int]:
    """The added harm, and the position; 0 if none costs less than `least`."""
    incident, route, ends = space.incidents[index], space.routes[unit], space.ends[unit]
    so_far, best, behind = harm_at(space, incident, incident.end), 0, 0.0
    for position in range(route[0] + 1, 0, -1):
        place = place_before(space, unit, position)
        minutes = space.travel[place, index] + space.processing[index, unit]
        cost = harm_at(space, incident, max(ends[position - 1] + minutes, incident.end)) - so_far
        if position <= route[0]:
            following = route[position]
            delay = minutes + space.travel[index, following] - space.travel[place, following]
            behind += space.incidents[following].severity
            if space.totals[0].is_plain:
                cost += delay * behind
            else:
                cost = with_delays(space, unit, position, delay, cost, least)
        if cost < least:
            least, best = cost, position
    return least, best


@kernel
def with_delays(
    space: Solution, unit: int, start: int, delay: float, cost: float, limit: float
) -> float:
    """A delayed visit costs nothing until it is the last of its incident."""
    for position in range(start, space.routes[unit, 0] + 1):
        if cost >= limit:
            break
        other = space.incidents[space.routes[unit, position]]
        end = max(space.ends[unit, position] + delay, other.end)
        cost += harm_at(space, other, end) - harm_at(space, other, other.end)
    return cost


@kernel
def bit_count(bits: int) -> int:
    count = 0
    while bits != 0:
        bits, count = bits & (bits - 1), count + 1
    return count
