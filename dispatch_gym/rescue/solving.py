"""Solving an instance by any method, and planning again whenever incidents come in.

The compiled solvers are imported when they are first used, so that the environments and the simple
rules run without loading numba.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue import checker
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import MAX_NUMBER, Instance, InstanceLike, read_instance
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_routes, ratio_routes
from dispatch_gym.rescue.solvers import exact

METHODS = ("best", "exact", "greedy", "ratio", "monte-carlo")
MAX_SECONDS = 86_400
MAX_ITERATIONS = 10**10
PAPER_ITERATIONS = 250_000  # of the Monte Carlo search
QUICK_TO_PROVE = 0.03  # within this share of the exact method's limit, the bound is the optimum


@dataclass(frozen=True)
class Plan:
    """A feasible plan for an instance, as `solve` returns it.

    Attributes:
        routes: For each unit, the numbers of the incidents that it visits, in order.
        harm: Σ severity × minutes from an incident's report to its end, with any late penalties.
        visits: The same visits, with the minutes at which each unit leaves, arrives and ends.
        instance: The instance that was solved.
        is_proven: Whether the method has proved that no plan has less harm.
    """

    routes: list[list[int]]
    harm: float
    visits: list[Visit] = field(repr=False)
    instance: Instance = field(repr=False)
    is_proven: bool = False

    def __getitem__(self, name: str) -> Any:
        """Let `plan["harm"]` stand for `plan.harm`, and likewise `routes` and `visits`."""
        validation.one_of("part of a plan", name, ("routes", "harm", "visits"))
        return getattr(self, name)

    @cached_property
    def bound(self) -> float:
        """A harm that no plan can go below. Finding it takes up to a few seconds, on first use."""
        instance = self.instance
        if self.is_proven:
            return self.harm
        if exact.is_small(instance, QUICK_TO_PROVE) and not instance.reported.any():
            return min(checker.check(instance, exact.exact_routes(instance)), self.harm)
        from dispatch_gym.rescue.solvers.bound import lower_bound

        return lower_bound(instance, self.harm, self.visits, seconds=2 + len(instance.needs) / 200)

    @property
    def gap(self) -> float:
        """The largest share of the harm that a better plan could save, from 0 to 1."""
        return 1 - self.bound / self.harm if self.harm > 0 else 0.0

    @property
    def missed_deadlines(self) -> list[str]:
        """The names of the incidents that end after their deadlines."""
        deadline = self.instance.deadline
        late = (visit.incident for visit in self.visits if visit.ends > deadline[visit.incident])
        return [self.instance.incident_names[incident] for incident in dict.fromkeys(late)]


def solve(
    path: InstanceLike,
    method: str = "best",
    seconds: float = 1,
    seed: int = 0,
    *,
    iterations: int | None = None,
    under_way: Sequence[Visit] | None = None,
    now: float = 0,
) -> Plan:
    """Decide which rescue units visit which incidents, and in what order.

    If the instance has `reported` times, the plan is made again at each of them, knowing only the
    incidents reported so far.

    Args:
        path: The instance: a dict such as `generate` returns, or the path of a JSON file.
        method: "best" (simulated annealing), "exact" (for small instances), "greedy" (the paper's
            traditional heuristic), "ratio" or "monte-carlo" (the paper's search).
        seconds: How long "best" searches in all. Compiling does not count.
        seed: The seed of the search's random choices.
        iterations: A budget to use in place of `seconds`, so that the result repeats. For
            "monte-carlo" it is the number of random plans, which is 250,000 by default.
        under_way: The visits of an earlier plan. Those that began before `now` stay fixed.
        now: The minute from which to plan, counted from the earlier plan's start.

    Returns:
        The plan, which has been checked to be feasible.

    Raises:
        InputError: If the instance or an argument cannot be used.

    Example:
        >>> plan = solve(generate(units=3, incidents=5), seconds=0.1)
        >>> plan.routes, plan.harm, plan.gap
    """
    instance = read_instance(path)
    method = validation.one_of("method", method, METHODS)
    seconds = validation.number("seconds", seconds, 0, MAX_SECONDS)
    seed = validation.whole_number("seed", seed, 0)
    now = validation.number("now", now, 0, MAX_NUMBER)
    if iterations is not None:
        iterations = validation.whole_number("iterations", iterations, 1, MAX_ITERATIONS)

    earlier = [Visit(*visit) for visit in under_way or ()]
    visits = _retimed(instance, [visit for visit in earlier if visit.leaves < now])
    planning_times = sorted({now, *instance.reported[instance.reported > now].tolist()})
    for minute in planning_times:
        visits = [visit for visit in visits if visit.leaves < minute]
        fixed = _fixed_work(instance, visits, minute)
        known = np.flatnonzero((fixed.unmet > 0) & (instance.reported <= minute))
        if len(known):
            budget = seconds / len(planning_times)
            routes = find_routes(method, fixed.remainder(known), budget, iterations, seed)
            visits += [
                Visit(unit, int(known[incident]), leaves=minute, arrives=0, ends=0)
                for unit, route in enumerate(routes)
                for incident in route
            ]
            visits = _retimed(instance, visits)

    routes = [[visit.incident for visit in route] for route in _by_unit(instance, visits)]
    is_proven = method == "exact" and planning_times == [0]
    return Plan(routes, checker.total_harm(instance, visits), visits, instance, is_proven)


def find_routes(
    method: str, instance: Instance, seconds: float, iterations: int | None, seed: int
) -> list[list[int]]:
    """Each unit's incidents, in the plan that one of `METHODS` makes with all incidents known."""
    if method == "greedy":
        return greedy_routes(instance)
    if method == "ratio":
        return ratio_routes(instance)
    if method == "exact":
        return _without_useless_visits(instance, exact.exact_routes(instance))
    if method == "monte-carlo":
        from dispatch_gym.rescue.solvers.monte_carlo import monte_carlo_routes

        return monte_carlo_routes(instance, iterations or PAPER_ITERATIONS, seed)
    from dispatch_gym.rescue.solvers.annealing import annealed_routes

    routes = annealed_routes(instance, None if iterations else seconds, iterations, seed)
    return _without_useless_visits(instance, routes)


def _fixed_work(instance: Instance, visits: list[Visit], minute: float) -> PartialPlan:
    """A plan of just these visits, after which no unit sets off before this minute."""
    plan, free_at = PartialPlan(instance), np.zeros(len(instance.capabilities))
    for visit in visits:
        plan.add(visit.unit, visit.incident, visit.ends)
        free_at[visit.unit] = visit.ends
    plan.arrival += np.maximum(minute - free_at, 0)[:, None]
    return plan


def _without_useless_visits(instance: Instance, routes: list[list[int]]) -> list[list[int]]:
    """Drop visits from the end of each route while other units meet all the needs there.

    A search can leave such a visit in, since it may add no harm.
    """
    teams: list[set[int]] = [set() for _ in instance.needs]
    for unit, route in enumerate(routes):
        for incident in route:
            teams[incident].add(unit)
    for unit, route in enumerate(routes):
        while route:
            others = instance.capabilities[list(teams[route[-1]] - {unit})]
            if instance.needs[route[-1]] & ~np.bitwise_or.reduce(others):
                break
            teams[route.pop()].remove(unit)
    return routes


def _retimed(instance: Instance, visits: list[Visit]) -> list[Visit]:
    """Work out the visits' times again. Each keeps its order, and leaves no sooner than it did."""
    by_unit = _by_unit(instance, visits)
    routes = [[visit.incident for visit in route] for route in by_unit]
    leaves = [[visit.leaves for visit in route] for route in by_unit]
    return checker.timed_visits(instance, routes, leaves)


def _by_unit(instance: Instance, visits: list[Visit]) -> list[list[Visit]]:
    by_unit: list[list[Visit]] = [[] for _ in instance.capabilities]
    for visit in visits:
        if not 0 <= visit.unit < len(by_unit):
            raise InputError(
                f"The work under way has a unit {visit.unit}, but the instance's units are "
                f"0 to {len(by_unit) - 1}. Pass the visits of a plan for the same units."
            )
        by_unit[visit.unit].append(visit)
    return by_unit
