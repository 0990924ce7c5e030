"""An instance and its routes, in the arrays that the compiled searches work on.

A place is a row of `Solution.travel`: an incident, or a unit's start. Position 0 of a route holds
the unit's start, and its visits are at positions 1 to its length. Times are minutes.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import new_random_state
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.rescue.instance import Instance

FIRST_POSITION = 1  # of a visit in a route

SEARCH_STATUS = np.dtype(
    [
        ("harm", "f8"),
        ("best_harm", "f8"),
        ("is_assignment_model", "i8"),  # as `Instance.is_assignment_model`
        ("repeats", "i8"),  # as `Instance.repeats`
        ("changed_count", "i8"),  # of the units whose routes this move has changed
    ]
)
INCIDENT = np.dtype(
    [
        ("severity", "f8"),
        ("deadline", "f8"),
        ("late_factor", "f8"),
        ("earlier_end", "f8"),  # of work there that is already fixed
        ("end", "f8"),  # of its last visit
        ("needs", "i8"),  # a bit for each capability
        ("able_count", "i8"),  # of the units that can help
        ("team_size", "i8"),  # how many units visit it
    ]
)
UNIT = np.dtype(
    [
        ("travel_factor", "f8"),
        ("length", "i8"),  # of its route
        ("best_length", "i8"),
        ("saved_length", "i8"),
    ]
)


class Solution(NamedTuple):
    """The current routes, the best so far, and all that is needed to price a move.

    Python passes it to compiled code as a plain tuple, whose type numba works out much faster.
    """

    status: Array  # one row of SEARCH_STATUS
    random_state: Array
    incidents: Array  # of INCIDENT
    units: Array  # of UNIT
    processing: Array  # [incident, unit]
    offers: Array  # [incident, unit]: the needs that it can help to meet
    travel: Array  # [from place, to incident]: before the unit's travel factor
    able_units: Array  # [incident, rank]: the units that can help, the quickest first
    routes: Array  # [unit, position]: a place
    best_routes: Array
    saved_routes: Array  # as they were before this move
    teams: Array  # [incident, member]: a unit that visits it
    ends: Array  # [unit, position]: when the visit ends
    visit_ends: Array  # [incident, unit]: the same, by incident
    changed_units: Array  # those whose routes this move has changed
    removed_incidents: Array  # those that this move has taken out


def new_solution(instance: Instance, routes: list[list[int]], seed: int) -> Solution:
    """A solution with these routes. Its times and harm are unset until `moves.evaluate`."""
    unit_count, incident_count = instance.processing.shape
    status = np.zeros(1, SEARCH_STATUS)
    status["best_harm"] = np.inf
    status["is_assignment_model"] = instance.is_assignment_model
    status["repeats"] = instance.repeats

    incidents = np.zeros(incident_count, INCIDENT)
    for name in ("severity", "deadline", "late_factor", "earlier_end", "needs"):
        incidents[name] = getattr(instance, name)
    incidents["able_count"] = instance.able.sum(axis=0)

    units = np.zeros(unit_count, UNIT)
    units["travel_factor"] = instance.travel_factor
    units["length"] = units["best_length"] = [len(route) for route in routes]
    places = np.zeros((unit_count, incident_count + 1), np.int64)
    for unit, route in enumerate(routes):
        places[unit, : len(route) + 1] = incident_count + unit, *route

    minutes_if_able = np.where(instance.able, instance.processing, np.inf).T
    start_travel = instance.start_travel / instance.travel_factor[:, None]
    most_needs = max(int(needs).bit_count() for needs in instance.needs)
    return Solution(
        status=status,
        random_state=new_random_state(int(np.random.default_rng(seed).integers(2**62))),
        incidents=incidents,
        units=units,
        processing=np.ascontiguousarray(instance.processing.T),
        offers=np.ascontiguousarray(instance.offers.T),
        travel=np.vstack([instance.travel, start_travel]),
        able_units=np.ascontiguousarray(minutes_if_able.argsort(axis=1, kind="stable"), np.int64),
        routes=places,
        best_routes=places.copy(),
        saved_routes=np.zeros(places.shape, np.int64),
        teams=np.zeros((incident_count, most_needs + 1), np.int64),
        ends=np.zeros(places.shape),
        visit_ends=np.zeros((incident_count, unit_count)),
        changed_units=np.zeros(unit_count, np.int64),
        removed_incidents=np.zeros(incident_count, np.int64),
    )


def best_routes(solution: Solution) -> list[list[int]]:
    """Each unit's incidents, in the best plan that the search has met."""
    return [
        route[1 : length + 1].tolist()
        for route, length in zip(solution.best_routes, solution.units["best_length"], strict=True)
    ]


@kernel
def copy_route(source: Array, target: Array, length: int) -> None:
    """Copy the visits of a route of this length."""
    for position in range(1, length + 1):
        target[position] = source[position]


@kernel
def reverse(route: Array, first: int, last: int) -> None:
    """Reverse the visits from position `first` to `last`, both included. No times are updated."""
    for step in range((last - first + 1) // 2):
        route[first + step], route[last - step] = route[last - step], route[first + step]


@kernel
def keep_if_best(solution: Solution) -> None:
    """Record the current routes, if they beat the best so far by more than rounding."""
    status = solution.status[0]
    if status.harm < status.best_harm * (1 - 1e-12):
        status.best_harm = status.harm
        for unit in range(len(solution.units)):
            length = solution.units[unit].length
            solution.units[unit].best_length = length
            copy_route(solution.routes[unit], solution.best_routes[unit], length)
