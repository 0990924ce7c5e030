"""The optimum of a small instance: list each unit's possible routes, and let HiGHS pick."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue.instance import Instance

MAX_SETS, MAX_ORDERS = 70_000, 20_000
Route = tuple[int, ...]


def is_small(instance: Instance, share: float = 1.0) -> bool:
    sizes = np.minimum(instance.able.sum(axis=1), 20).tolist()
    if instance.is_plain:
        return sum(2**size for size in sizes) <= share * MAX_SETS
    return sum(math.e * math.factorial(size) for size in sizes) <= share * MAX_ORDERS


def exact_routes(instance: Instance) -> list[list[int]]:
    from scipy import optimize, sparse

    if not is_small(instance):
        raise InputError(
            "This is too large for the exact method, which suits units that can each help at up "
            "to about 12 incidents, or 6 with collaboration or deadlines. Use best."
        )
    units, count = instance.processing.shape
    listed = _best_orders if instance.is_plain else _all_orders
    columns = [(unit, route) for unit in range(units) for route in listed(instance, unit)]
    owner = np.array([unit for unit, _ in columns])
    column, incident, end = np.array(
        [(n, *visit) for n, own in enumerate(columns) for visit in _ends(instance, *own)]
    ).T
    column, incident = column.astype(int), incident.astype(int)
    width = len(columns) + 2 * count  # routes, then each incident's end, then its lateness

    def rows(row: Array, at: Array, values: Array | float, height: int) -> Any:
        return sparse.csr_array((np.broadcast_to(values, len(row)), (row, at)), (height, width))

    every, rule = np.arange(count), optimize.LinearConstraint
    ends, lateness = (rows(every, len(columns) + n * count + every, 1.0, count) for n in (0, 1))
    teams = [int(needs).bit_count() for needs in instance.needs]
    constraints = [
        rule(rows(owner, np.arange(len(columns)), 1.0, units), ub=1),
        rule(rows(incident, column, 1.0, count), 1, teams),
        rule(ends, lb=instance.earlier_end),
        rule(ends - lateness, ub=instance.deadline),
    ]
    if instance.is_plain:
        constraints.append(rule(ends - rows(incident, column, end, count), lb=0))
    for unit in range(units * (not instance.is_plain)):
        own = owner[column] == unit
        constraints.append(rule(ends - rows(incident[own], column[own], end[own], count), lb=0))
    for bit in range(int(instance.needs.max()).bit_length() * (not instance.is_plain)):
        own = instance.skills[owner[column]] >> bit & 1 > 0
        constraints.append(
            rule(rows(incident[own], column[own], 1.0, count), instance.needs >> bit & 1)
        )
    is_route = np.arange(width) < len(columns)
    found = optimize.milp(
        np.concatenate([0 * owner, instance.severity, instance.late_factor * instance.severity]),
        integrality=is_route,
        bounds=optimize.Bounds(0, np.where(is_route, 1, np.inf)),
        constraints=constraints,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    if not found.success:
        raise InputError(f"The exact method failed: {found.message} Use best.")
    chosen = dict(columns[n] for n in np.flatnonzero(found.x[is_route] > 0.5))
    return [list(chosen.get(unit, ())) for unit in range(units)]


def _ends(instance: Instance, unit: int, route: Route) -> Iterator[tuple[int, float]]:
    time, drives = 0.0, instance.start_travel[unit]
    for incident in route:
        time += drives[incident] + instance.processing[unit, incident]
        drives = instance.travel[incident]
        yield incident, time


def _all_orders(instance: Instance, unit: int) -> Iterator[Route]:
    able = np.flatnonzero(instance.able[unit]).tolist()
    for size in range(1, len(able) + 1):
        yield from itertools.permutations(able, size)


def _best_orders(instance: Instance, unit: int) -> Iterator[Route]:
    """The best order of each set of incidents, by Held and Karp's recursion."""
    able = np.flatnonzero(instance.able[unit])
    size, minutes = len(able), instance.processing[unit, able]
    legs = (
        np.vstack([instance.travel[np.ix_(able, able)], instance.start_travel[unit, able]])
        + minutes
    )
    bits = 1 << np.arange(size)
    # [set, place]: the least harm of the set from there, and the incident to take first
    harm, first = np.zeros((2**size, size + 1)), np.zeros((2**size, size + 1), int)
    for members in range(1, 2**size):
        inside = np.flatnonzero(members & bits)
        options = legs[:, inside] * instance.severity[able[inside]].sum()
        options += harm[members ^ bits[inside], inside]
        harm[members], first[members] = options.min(axis=1), inside[options.argmin(axis=1)]
        route, place, left = [], size, members
        while left:
            place = int(first[left, place])
            route.append(int(able[place]))
            left ^= 1 << place
        yield tuple(route)
