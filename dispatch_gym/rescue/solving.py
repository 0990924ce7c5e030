"""`solve`: a checked plan by any method, planned again whenever incidents come in."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue import checker
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance, read_instance
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_routes, ratio_routes
from dispatch_gym.rescue.solvers import exact
from dispatch_gym.rescue.solvers.annealing import best_routes
from dispatch_gym.rescue.solvers.bound import lower_bound
from dispatch_gym.rescue.solvers.monte_carlo import PAPER_ITERATIONS, monte_carlo_routes

METHODS = ("best", "exact", "greedy", "ratio", "monte-carlo")
MAX_SECONDS, MAX_ITERATIONS = 86_400, 10**10
QUICK_TO_PROVE = 0.03  # of the exact method's limit


@dataclass(frozen=True)
class Plan:
    routes: list[list[int]]  # each unit's incidents, in order
    harm: float
    visits: list[Visit] = field(repr=False)
    instance: Instance = field(repr=False)
    is_proven: bool = False

    def __getitem__(self, name: str) -> Any:
        return getattr(
            self, validation.one_of("part of a plan", name, ("routes", "harm", "visits"))
        )

    @cached_property
    def bound(self) -> float:
        """A harm that no plan can go below. It takes up to a few seconds, on first use."""
        if self.is_proven:
            return self.harm
        if exact.is_small(self.instance, QUICK_TO_PROVE) and not self.instance.reported.any():
            return min(checker.check(self.instance, exact.exact_routes(self.instance)), self.harm)
        return lower_bound(
            self.instance, self.harm, self.visits, 2 + len(self.instance.needs) / 200
        )

    @property
    def gap(self) -> float:
        """The largest share of the harm that a better plan could save."""
        return 1 - self.bound / self.harm if self.harm > 0 else 0.0


def solve(
    path: Any,
    method: str = "best",
    seconds: float = 1,
    seed: int = 0,
    *,
    iterations: int | None = None,
    under_way: list[Visit] | None = None,
    now: float = 0,
) -> Plan:
    """Plan for a JSON file or a dict. `iterations` replaces `seconds`, so that the result repeats.

    To plan again at the minute `now`, pass the earlier plan's visits as `under_way`: those that a
    unit has set off for stay fixed. Incidents that are `reported` later are planned for only then.
    """
    instance, method = read_instance(path), validation.one_of("method", method, METHODS)
    seconds = validation.number("seconds", seconds, 0, MAX_SECONDS)
    seed, now = validation.whole_number("seed", seed, 0), validation.number("now", now, 0, 1e12)
    if iterations is not None:
        iterations = validation.whole_number("iterations", iterations, 1, MAX_ITERATIONS)
    moments = sorted({now, *instance.reported[instance.reported > now].tolist()})
    visits = _retimed(instance, [Visit(*visit) for visit in under_way or () if visit[2] < now])
    for moment in moments:
        progress = PartialPlan(instance)
        visits = [visit for visit in visits if visit.leaves < moment]
        for visit in visits:
            progress.add(visit.unit, visit.incident, visit.ends)
        free = np.zeros(len(instance.skills))
        for visit in visits:
            free[visit.unit] = visit.ends
        progress.arrival += np.maximum(moment - free, 0)[:, None]
        known = np.flatnonzero((progress.unmet > 0) & (instance.reported <= moment))
        if len(known):
            left = progress.remainder(known)
            found = routes_by(method, left, seconds / len(moments), iterations, seed)
            added = (Visit(u, int(known[i]), moment, 0, 0) for u, r in enumerate(found) for i in r)
            visits = _retimed(instance, [*visits, *added])
    routes: list[list[int]] = [[] for _ in instance.skills]
    for visit in visits:
        routes[visit.unit].append(visit.incident)
    is_proven = method == "exact" and moments == [0]
    return Plan(routes, checker.harm(instance, visits), visits, instance, is_proven)


def routes_by(
    method: str, instance: Instance, seconds: float, iterations: int | None, seed: int
) -> list[list[int]]:
    if method in ("greedy", "ratio"):
        return greedy_routes(instance) if method == "greedy" else ratio_routes(instance)
    if method == "monte-carlo":
        return monte_carlo_routes(instance, iterations or PAPER_ITERATIONS, seed)
    if method == "exact":
        return _without_spares(instance, exact.exact_routes(instance))
    return _without_spares(
        instance, best_routes(instance, None if iterations else seconds, iterations, seed)
    )


def _without_spares(instance: Instance, routes: list[list[int]]) -> list[list[int]]:
    """A unit's last visit may add no harm, and yet be of no use."""
    teams: list[set[int]] = [set() for _ in instance.needs]
    for unit, route in enumerate(routes):
        for incident in route:
            teams[incident].add(unit)
    for unit, route in enumerate(routes):
        while route:
            others = instance.skills[list(teams[route[-1]] - {unit})]
            if instance.needs[route[-1]] & ~np.bitwise_or.reduce(others):
                break
            teams[route.pop()].remove(unit)
    return routes


def _retimed(instance: Instance, visits: list[Visit]) -> list[Visit]:
    """In the order given, each leaving no sooner than it says."""
    own: list[list[Visit]] = [[] for _ in instance.skills]
    for visit in visits:
        if not 0 <= visit.unit < len(own):
            raise InputError(f"The work under way has a unit {visit.unit}, and the instance none.")
        own[visit.unit].append(visit)
    routes = [[visit.incident for visit in route] for route in own]
    return checker.visits(instance, routes, [[visit.leaves for visit in route] for route in own])
