"""Other readings of the one sentence in which Wex and others (2011) describe their search.

They say that it finds solutions randomly, by changing random incidents in the units' priority
queues. Each search here tries as many plans as theirs, and keeps the best.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import random_below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue import checker
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solvers import moves
from dispatch_gym.rescue.solvers.monte_carlo import harm_of_routes
from dispatch_gym.rescue.solvers.solution import Solution, best_routes, keep_if_best, new_solution

# Which plan is tried next: one with random units, one with the units that are free first for the
# incidents in a random order, or the best so far with random units for one incident.
AFRESH, SHUFFLED, ONE_CHANGE = range(3)
BY_RATIO, BY_SEVERITY, ANY_ORDER = range(3)  # how a unit's queue is ordered
PLANS_AT_ONCE = 10_000  # compiled code cannot hear Ctrl-C


class Search(NamedTuple):
    next_plan: int
    queue: int


def least_harm(instance: Instance, search: Search, plans: int, seed: int) -> float:
    """The harm of the best plan that the search finds, by the checker."""
    solution = new_solution(instance, [[] for _ in instance.capabilities], seed)
    severity = np.broadcast_to(instance.severity, instance.processing.shape)
    priority = (severity / instance.processing if search.queue == BY_RATIO else severity).T.copy()
    order, work = np.arange(len(instance.needs)), np.zeros(len(instance.capabilities))
    for done in range(0, plans, PLANS_AT_ONCE):
        count = min(PLANS_AT_ONCE, plans - done)
        try_plans(tuple(solution), tuple(search), priority, order, work, count)
    return checker.check(instance, best_routes(solution))


@jit_entry
def try_plans(
    solution_arrays: tuple[Array, ...],
    search_fields: tuple[int, ...],
    priority: Array,
    order: Array,
    work: Array,
    count: int,
) -> None:
    """`priority` is by [incident, unit]. `order` and `work`, by unit, are working space."""
    solution, search = Solution(*solution_arrays), Search(*search_fields)
    status = solution.status[0]
    for _ in range(count):
        if search.next_plan == ONE_CHANGE and status.best_harm < np.inf:
            _change_one(solution, search, priority)
        else:
            _draw_plan(solution, search, priority, order, work)
            status.harm = harm_of_routes(solution)
            if search.next_plan == ONE_CHANGE:
                moves.evaluate(solution)
        keep_if_best(solution)


@kernel
def _draw_plan(
    solution: Solution, search: Search, priority: Array, order: Array, work: Array
) -> None:
    for unit in range(len(work)):
        solution.units[unit].length, work[unit] = 0, 0.0
    for left in range(len(order), 0, -1):
        drawn = random_below(solution.random_state, left)
        index = order[drawn]
        order[drawn], order[left - 1] = order[left - 1], index
        needs = solution.incidents[index].needs
        while needs != 0:
            if search.next_plan == SHUFFLED:
                unit = _first_free(solution, index, needs, work)
            else:
                unit = _any_unit(solution, index, needs)
            route, place = solution.routes[unit], _place(solution, search, priority, unit, index)
            for later in range(solution.units[unit].length, place - 1, -1):
                route[later + 1] = route[later]
            route[place] = index
            solution.units[unit].length += 1
            work[unit] += solution.processing[index, unit]
            needs = moves.needs_after(solution, needs, unit, index)


@kernel
def _change_one(solution: Solution, search: Search, priority: Array) -> None:
    harm, index = solution.status[0].harm, random_below(solution.random_state, len(priority))
    moves.begin_move(solution)
    while solution.incidents[index].team_size > 0:
        moves.remove(solution, solution.teams[index, 0], index)
    needs = solution.incidents[index].needs
    while needs != 0:
        unit = _any_unit(solution, index, needs)
        moves.insert(solution, unit, index, _place(solution, search, priority, unit, index))
        needs = moves.needs_after(solution, needs, unit, index)
    if solution.status[0].harm > harm:
        moves.undo_move(solution)


@kernel
def _any_unit(solution: Solution, index: int, needs: int) -> int:
    while True:
        rank = random_below(solution.random_state, solution.incidents[index].able_count)
        unit = solution.able_units[index, rank]
        if needs & solution.offers[index, unit]:
            return unit


@kernel
def _first_free(solution: Solution, index: int, needs: int, work: Array) -> int:
    """Among equals it takes one at random, and so not the quickest."""
    best = _any_unit(solution, index, needs)
    for rank in range(solution.incidents[index].able_count if work[best] > 0 else 0):
        unit = solution.able_units[index, rank]
        if needs & solution.offers[index, unit] and work[unit] < work[best]:
            best = unit
    while work[best] == 0:
        unit = _any_unit(solution, index, needs)
        if work[unit] == 0:
            return unit
    return best


@kernel
def _place(solution: Solution, search: Search, priority: Array, unit: int, index: int) -> int:
    """The incident's position in the unit's queue."""
    ahead = solution.units[unit].length
    if search.queue == ANY_ORDER:
        return 1 + random_below(solution.random_state, ahead + 1)
    while ahead > 0 and priority[solution.routes[unit, ahead], unit] < priority[index, unit]:
        ahead -= 1
    return ahead + 1
