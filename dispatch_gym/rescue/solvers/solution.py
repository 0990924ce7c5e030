"""An instance and a plan as the compiled searches hold them."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.rescue.instance import Instance

# stream and draws: of random numbers. touched: units whose routes have changed in this step.
TOTALS = np.dtype(
    [(name, "f8") for name in ("harm", "best_harm", "late_factor")]
    + [(name, "i8") for name in ("stream", "draws", "touched", "is_plain")]
)
INCIDENT = np.dtype(
    [(name, "f8") for name in ("severity", "deadline", "earlier_end", "end")]
    + [(name, "i8") for name in ("needs", "able", "team")]  # the last two count units
)


class Solution(NamedTuple):
    """A route's first entry is its length."""

    totals: Array
    incidents: Array
    skills: Array
    processing: Array  # [incident, unit]
    travel: Array  # from each incident, then from each unit's start
    able: Array  # [incident]: the units that can help, the quickest first
    routes: Array
    best_routes: Array
    saved_routes: Array
    teams: Array  # [incident]: its units
    ends: Array  # [unit, position]; position 0 is the start
    visit_ends: Array  # [incident, unit]
    touched: Array
    removed: Array


def allocate(instance: Instance, routes: list[list[int]], seed: int) -> Solution:
    units, count = instance.processing.shape
    totals, incidents = np.zeros(1, TOTALS), np.zeros(count, INCIDENT)
    totals["late_factor"], totals["is_plain"] = instance.late_factor, instance.is_plain
    totals["stream"], totals["best_harm"] = np.random.default_rng(seed).integers(2**62), np.inf
    for name in ("severity", "deadline", "earlier_end", "needs"):
        incidents[name] = getattr(instance, name)
    incidents["able"] = instance.able.sum(axis=0)
    table = np.zeros((units, count + 1), np.int32)
    for row, route in zip(table, routes, strict=True):
        row[: len(route) + 1] = len(route), *route
    quickest = np.where(instance.able, instance.processing, np.inf).T.argsort(axis=1, kind="stable")
    return Solution(
        totals=totals,
        incidents=incidents,
        skills=instance.skills.astype(np.int64),
        processing=np.ascontiguousarray(instance.processing.T),
        travel=np.vstack([instance.travel, instance.start_travel]),
        able=np.ascontiguousarray(quickest, np.int32),
        routes=table,
        best_routes=table.copy(),
        saved_routes=table.copy(),
        teams=np.zeros((count, max(int(n).bit_count() for n in instance.needs) + 1), np.int32),
        ends=np.zeros((units, count + 1)),
        visit_ends=np.zeros((count, units)),
        touched=np.zeros(units, np.int32),
        removed=np.zeros(count, np.int32),
    )


def best_routes(space: Solution) -> list[list[int]]:
    return [row[1 : row[0] + 1].tolist() for row in space.best_routes]


@kernel
def copy_route(source: Array, target: Array) -> None:
    for position in range(source[0] + 1):
        target[position] = source[position]


@kernel
def keep_if_best(space: Solution) -> None:
    totals = space.totals[0]
    if totals.harm < totals.best_harm * (1 - 1e-12):
        totals.best_harm = totals.harm
        for unit in range(len(space.routes)):
            copy_route(space.routes[unit], space.best_routes[unit])
