"""The optimum of a small instance: list each unit's possible routes, and let HiGHS pick."""

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.needs import capability_flags

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

# The most routes to list: one for each set of incidents in the assignment model, else every order.
MAX_SETS, MAX_ORDERS = 70_000, 20_000
Route = tuple[int, ...]


def is_small(instance: Instance, share: float = 1.0) -> bool:
    """Whether the routes to list are at most this share of the exact method's limit."""
    sizes = np.minimum(instance.able.sum(axis=1), 20).tolist()  # 20 is already far too many
    if instance.is_assignment_model:
        return sum(2**size for size in sizes) <= share * MAX_SETS
    return sum(math.e * math.factorial(size) for size in sizes) <= share * MAX_ORDERS


def exact_routes(instance: Instance) -> list[list[int]]:
    """Each unit's incidents, in a plan of the least harm. It refuses an instance too large."""
    if not is_small(instance):
        raise InputError(
            "This is too large for the exact method, which suits units that can each help at up "
            "to about 12 incidents, or 6 with collaboration or deadlines. Use best."
        )
    units = range(len(instance.capabilities))
    list_routes = _best_orders if instance.is_assignment_model else _all_orders
    candidates = [(unit, route) for unit in units for route in list_routes(instance, unit)]
    chosen = dict(candidates[index] for index in _RouteSelection(instance, candidates).solve())
    return [list(chosen.get(unit, ())) for unit in units]


class _RouteSelection:
    """The mixed-integer program that picks at most one of each unit's candidate routes.

    Its variables are a 0 or 1 for each candidate, then each incident's end, then its lateness.
    """

    def __init__(self, instance: Instance, candidates: list[tuple[int, Route]]) -> None:
        self._instance = instance
        self._route_count, self._incident_count = len(candidates), len(instance.needs)
        self._variable_count = self._route_count + 2 * self._incident_count
        self._route_unit = np.array([unit for unit, _ in candidates])
        visits = [
            (index, incident, end)
            for index, (unit, route) in enumerate(candidates)
            for incident, end in _visit_ends(instance, unit, route)
        ]
        self._visit_route, self._visit_incident, self._visit_end = map(
            np.array, zip(*visits, strict=True)
        )

    def solve(self) -> Array:
        """The indices of the chosen candidates."""
        from scipy import optimize

        severity, late_factor = self._instance.severity, self._instance.late_factor
        is_route = np.arange(self._variable_count) < self._route_count
        result = optimize.milp(
            np.concatenate([np.zeros(self._route_count), severity, late_factor * severity]),
            integrality=is_route,
            bounds=optimize.Bounds(0, np.where(is_route, 1, np.inf)),
            constraints=list(self._constraints()),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        if not result.success:
            raise InputError(f"The exact method failed: {result.message} Use best.")
        return np.flatnonzero(result.x[is_route] > 0.5)

    def _constraints(self) -> Iterator["LinearConstraint"]:
        from scipy.optimize import LinearConstraint

        instance, count = self._instance, self._incident_count
        incidents, routes = np.arange(count), np.arange(self._route_count)
        ends = self._matrix(count, incidents, self._route_count + incidents)
        lateness = self._matrix(count, incidents, self._route_count + count + incidents)
        visit_unit = self._route_unit[self._visit_route]
        every_visit = np.ones(len(visit_unit), bool)

        # A unit takes one route at most, and an incident one unit for each need at most.
        yield LinearConstraint(
            self._matrix(len(instance.capabilities), self._route_unit, routes), ub=1
        )
        need_counts = [int(needs).bit_count() for needs in instance.needs]
        yield LinearConstraint(self._visits_made(every_visit), lb=1, ub=need_counts)
        yield LinearConstraint(ends, lb=instance.earlier_end)
        yield LinearConstraint(ends - lateness, ub=instance.deadline)
        if instance.is_assignment_model:
            # An incident ends with its only visit.
            yield LinearConstraint(ends - self._ends_of_visits(every_visit), lb=0)
            return
        # An incident ends no sooner than any unit's visit, and each of its needs is met.
        for unit in range(len(instance.capabilities)):
            yield LinearConstraint(ends - self._ends_of_visits(visit_unit == unit), lb=0)
        needed = capability_flags(instance.needs, instance.capability_count)
        offers = instance.offers[visit_unit, self._visit_incident]
        for bit in range(instance.capability_count):
            able_visits = self._visits_made(offers >> bit & 1 > 0)
            yield LinearConstraint(able_visits, lb=needed[:, bit] * instance.ranks[bit])

    def _visits_made(self, mask: Array) -> "csr_array":
        """A row for each incident, which counts those of the masked visits that are chosen."""
        rows, columns = self._visit_incident[mask], self._visit_route[mask]
        return self._matrix(self._incident_count, rows, columns)

    def _ends_of_visits(self, mask: Array) -> "csr_array":
        """A row for each incident, which adds up the ends of the masked visits that are chosen."""
        rows, columns = self._visit_incident[mask], self._visit_route[mask]
        return self._matrix(self._incident_count, rows, columns, self._visit_end[mask])

    def _matrix(
        self, height: int, rows: Array, columns: Array, values: Array | float = 1.0
    ) -> "csr_array":
        from scipy.sparse import csr_array

        entries = np.broadcast_to(values, len(rows))
        return csr_array((entries, (rows, columns)), (height, self._variable_count))


def _visit_ends(instance: Instance, unit: int, route: Route) -> Iterator[tuple[int, float]]:
    """Each incident of the route, and the minute at which the unit's work there ends."""
    time, drives = 0.0, instance.start_travel[unit]
    for incident in route:
        time += drives[incident] + instance.processing[unit, incident]
        drives = instance.travel[incident] * instance.travel_factor[unit]
        yield incident, time


def _all_orders(instance: Instance, unit: int) -> Iterator[Route]:
    """Every order of every set of the incidents at which the unit can help."""
    incidents = np.flatnonzero(instance.able[unit]).tolist()
    for size in range(1, len(incidents) + 1):
        yield from itertools.permutations(incidents, size)


def _best_orders(instance: Instance, unit: int) -> Iterator[Route]:
    """The best order of each such set, by Held and Karp's recursion."""
    incidents = np.flatnonzero(instance.able[unit])
    size = start = len(incidents)  # places are those incidents, then the unit's start
    between = instance.travel[np.ix_(incidents, incidents)] * instance.travel_factor[unit]
    drives = np.vstack([between, instance.start_travel[unit, incidents]])
    legs = drives + instance.processing[unit, incidents]
    bits = 1 << np.arange(size)
    # By [set as bits, place]: the least harm of serving the set from there, and where to go first.
    least_harm = np.zeros((2**size, size + 1))
    go_first = np.zeros((2**size, size + 1), int)
    for subset in range(1, 2**size):
        members = np.flatnonzero(subset & bits)
        harms = legs[:, members] * instance.severity[incidents[members]].sum()
        harms += least_harm[subset ^ bits[members], members]
        least_harm[subset] = harms.min(axis=1)
        go_first[subset] = members[harms.argmin(axis=1)]
        route, place, remaining = [], start, subset
        while remaining:
            place = int(go_first[remaining, place])
            route.append(int(incidents[place]))
            remaining ^= 1 << place
        yield tuple(route)
