"""Annealing by ruin and recreate: take out a few related incidents, and put each back at its best.

`index` is always an incident's number, and `incident` its row of `Solution.incidents`.
"""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import metropolis_threshold, one_in, random_below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.solvers import moves
from dispatch_gym.rescue.solvers.moves import NO_UNIT, drive, harm_at, needs_after, unmet_needs
from dispatch_gym.rescue.solvers.solution import FIRST_POSITION, Solution, keep_if_best, reverse

MAX_REMOVED = 8  # incidents, in one move
QUICK_UNITS = 6  # a related incident comes from one of this many quickest units
ANY_POSITION_ODDS = 2  # one in this many is from anywhere in that unit's route
BLINK_ODDS = 20  # one unit in this many is overlooked, which gives repairs their variety
REVERSAL_ODDS = 16  # one move in this many reverses part of a route instead
NO_POSITION = 0


@jit_entry
def anneal(solution_arrays: tuple[Array, ...], move_count: int, temperature: float) -> None:
    """Try this many moves on a `Solution`, at one temperature, which is in units of harm."""
    solution = Solution(*solution_arrays)
    status, random_state = solution.status[0], solution.random_state
    moves.evaluate(solution)
    keep_if_best(solution)
    for _ in range(move_count):
        acceptable_harm = status.harm + metropolis_threshold(random_state, temperature)
        moves.begin_move(solution)
        if one_in(random_state, REVERSAL_ODDS):
            _reverse_segment(solution, random_below(random_state, len(solution.units)))
        else:
            _recreate(solution, _ruin(solution))
        if status.harm > acceptable_harm:
            moves.undo_move(solution)
        keep_if_best(solution)


@kernel
def _reverse_segment(solution: Solution, unit: int) -> None:
    """Reverse a random stretch of at least two visits."""
    length = solution.units[unit].length
    if length > 1:
        moves.save_route(solution, unit)
        first = 1 + random_below(solution.random_state, length - 1)
        last = first + 1 + random_below(solution.random_state, length - first)
        reverse(solution.routes[unit], first, last)
        moves.retime(solution, unit, first)


@kernel
def _ruin(solution: Solution) -> int:
    """Remove every visit to a chain of related incidents, and return how many those are."""
    index = random_below(solution.random_state, len(solution.incidents))
    removed_count = 0
    for _ in range(1 + random_below(solution.random_state, MAX_REMOVED)):
        incident = solution.incidents[index]
        end = incident.end
        if incident.team_size > 0:
            solution.removed_incidents[removed_count] = index
            removed_count += 1
        while incident.team_size > 0:
            moves.remove(solution, solution.teams[index, 0], index)
        index = _related_incident(solution, index, end)
    return removed_count


@kernel
def _related_incident(solution: Solution, index: int, end: float) -> int:
    """Draw a unit that would be quick at the incident, and see where it is at about `end`."""
    random_state = solution.random_state
    ranks = min(solution.incidents[index].able_count, QUICK_UNITS)
    # Drawing the bound too favours the quickest.
    rank = random_below(random_state, 1 + random_below(random_state, ranks))
    unit = solution.able_units[index, rank]
    length = solution.units[unit].length
    position = FIRST_POSITION
    while position < length and solution.ends[unit, position] < end:
        position += 1
    if one_in(random_state, ANY_POSITION_ODDS):
        position = 1 + random_below(random_state, length)
    if length == 0:
        return random_below(random_state, len(solution.incidents))
    return solution.routes[unit, position]


@kernel
def _recreate(solution: Solution, removed_count: int) -> None:
    """Serve the removed incidents again, in a random order."""
    removed = solution.removed_incidents
    for remaining in range(removed_count, 0, -1):
        drawn = random_below(solution.random_state, remaining)
        _serve(solution, removed[drawn])
        removed[drawn] = removed[remaining - 1]


@kernel
def _serve(solution: Solution, index: int) -> None:
    """Give the incident a team that meets its needs, and has no unit to spare."""
    incident, team = solution.incidents[index], solution.teams[index]
    _meet_needs(solution, index)
    if incident.team_size > 1:
        # The first units were placed before the team's end was known, so place some again.
        for _ in range(incident.team_size):
            unit = team[random_below(solution.random_state, incident.team_size)]
            moves.remove(solution, unit, index)
            _meet_needs(solution, index)
    for member in range(incident.team_size - 1, -1, -1):
        if unmet_needs(solution, index, team[member]) == 0:
            moves.remove(solution, team[member], index)


@kernel
def _meet_needs(solution: Solution, index: int) -> None:
    """Add visits until no need is left, each time the cheapest for each need that it meets."""
    incident, needs = solution.incidents[index], unmet_needs(solution, index, NO_UNIT)
    while needs != 0:
        best_cost = np.inf  # for each need met
        best_unit = 0
        best_position = FIRST_POSITION
        harm_now, need_count = harm_at(incident, incident.end), _bit_count(needs)
        for unit in solution.able_units[index, : incident.able_count]:
            least_cost = harm_at(incident, solution.processing[index, unit]) - harm_now
            if least_cost >= best_cost * need_count:
                break  # the units after this one are slower still
            if not moves.can_join(solution, needs, unit, index):
                continue
            if best_cost == np.inf or not one_in(solution.random_state, BLINK_ODDS):
                met = need_count - _bit_count(needs_after(solution, needs, unit, index))
                cost, position = _cheapest_insertion(solution, unit, index, best_cost * met)
                if position != NO_POSITION:
                    best_cost, best_unit, best_position = cost / met, unit, position
        moves.insert(solution, best_unit, index, best_position)
        needs = needs_after(solution, needs, best_unit, index)


@kernel
def _cheapest_insertion(
    solution: Solution, unit: int, index: int, limit: float
) -> tuple[float, int]:
    """The least harm that a visit adds, and where; `NO_POSITION` if none is below the limit."""
    incident, length = solution.incidents[index], solution.units[unit].length
    route, ends = solution.routes[unit], solution.ends[unit]
    harm_now = harm_at(incident, incident.end)
    best_cost, best_position = limit, NO_POSITION
    severity_behind = 0.0
    for position in range(length + 1, 0, -1):
        place = route[position - 1]
        minutes = drive(solution, unit, place, index) + solution.processing[index, unit]
        end = max(ends[position - 1] + minutes, incident.end)
        cost = harm_at(incident, end) - harm_now
        if position <= length:
            following = route[position]
            onward = drive(solution, unit, index, following)
            delay = minutes + onward - drive(solution, unit, place, following)
            severity_behind += solution.incidents[following].severity
            if solution.status[0].is_assignment_model:
                cost += delay * severity_behind
            else:
                cost = _add_delay_costs(solution, unit, position, delay, cost, best_cost)
        if cost < best_cost:
            best_cost, best_position = cost, position
    return best_cost, best_position


@kernel
def _add_delay_costs(
    solution: Solution, unit: int, first: int, delay: float, cost: float, limit: float
) -> float:
    """Add to `cost` the harm of delaying the visits from position `first` on, up to the limit.

    A delayed visit costs nothing until it is the last of its incident.
    """
    for position in range(first, solution.units[unit].length + 1):
        if cost >= limit:
            break
        incident = solution.incidents[solution.routes[unit, position]]
        end = max(solution.ends[unit, position] + delay, incident.end)
        cost += harm_at(incident, end) - harm_at(incident, incident.end)
    return cost


@kernel
def _bit_count(bits: int) -> int:
    count = 0
    while bits != 0:
        bits &= bits - 1  # clears the lowest
        count += 1
    return count
