"""The Monte Carlo search of Wex and others (2011), read as the best of many random plans.

Each incident goes to able units at random, and each unit's queue is in order of priority:
the incident's severity over the unit's processing time there.
"""

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import random_below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solvers.moves import can_join, drive, harm_at, join_team, needs_after
from dispatch_gym.rescue.solvers.solution import (
    FIRST_POSITION,
    Solution,
    best_routes,
    keep_if_best,
    new_solution,
)

_VISITS_PER_BATCH = 5_000_000  # compiled code cannot hear Ctrl-C, so it returns this often


def monte_carlo_routes(instance: Instance, iterations: int, seed: int) -> list[list[int]]:
    """Each unit's incidents, in the best of `iterations` random plans."""
    solution = new_solution(instance, [[] for _ in instance.capabilities], seed)
    batch = _VISITS_PER_BATCH // len(instance.needs)
    for done in range(0, iterations, batch):
        sample_plans(tuple(solution), min(batch, iterations - done))
    return best_routes(solution)


@jit_entry
def sample_plans(solution_arrays: tuple[Array, ...], plan_count: int) -> None:
    """Draw this many plans in a `Solution`, which keeps the best."""
    solution = Solution(*solution_arrays)
    for _ in range(plan_count):
        for unit in range(len(solution.units)):
            solution.units[unit].length = 0
        for index in range(len(solution.incidents)):
            _assign_random_team(solution, index)
        solution.status[0].harm = harm_of_routes(solution)
        keep_if_best(solution)


@kernel
def harm_of_routes(solution: Solution) -> float:
    """The harm of the routes. This is quicker than `moves.evaluate`, which prepares for moves."""
    incidents = solution.incidents
    for index in range(len(incidents)):
        incidents[index].end = incidents[index].earlier_end
    for unit in range(len(solution.units)):
        route, time = solution.routes[unit], 0.0
        for position in range(FIRST_POSITION, solution.units[unit].length + 1):
            index = route[position]
            minutes = drive(solution, unit, route[position - 1], index)
            time += minutes + solution.processing[index, unit]
            incidents[index].end = max(incidents[index].end, time)
    harm = 0.0
    for index in range(len(incidents)):
        harm += harm_at(incidents[index], incidents[index].end)
    return harm


@kernel
def _assign_random_team(solution: Solution, index: int) -> None:
    """Draw able units until the incident's needs are met, and add it to their routes."""
    incident = solution.incidents[index]
    needs, incident.team_size = incident.needs, 0
    while needs != 0:
        unit = solution.able_units[index, random_below(solution.random_state, incident.able_count)]
        if can_join(solution, needs, unit, index):
            _enqueue(solution, unit, index)
            join_team(solution, unit, index)
            needs = needs_after(solution, needs, unit, index)


@kernel
def _enqueue(solution: Solution, unit: int, index: int) -> None:
    """Put the incident into the unit's route, behind all of at least its priority."""
    route, position = solution.routes[unit], solution.units[unit].length
    severity, minutes = solution.incidents[index].severity, solution.processing[index, unit]
    while position > 0:
        other = route[position]
        # The ratios are compared crosswise, since a processing time may be zero.
        other_severity = solution.incidents[other].severity
        if severity * solution.processing[other, unit] <= other_severity * minutes:
            break
        route[position + 1] = other
        position -= 1
    route[position + 1] = index
    solution.units[unit].length += 1
