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
from dispatch_gym.rescue.instance import (
    MAX_NUMBER,
    Instance,
    InstanceLike,
    read_instance,
    refuse_unmeetable_needs,
)
from dispatch_gym.rescue.log import Log, LoggedRow, LoggedVisit
from dispatch_gym.rescue.needs import after_visit
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_routes, ratio_routes
from dispatch_gym.rescue.situation import Situation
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
        situation: What had happened when the plan was made. It is for the package's own use.
    """

    routes: list[list[int]]
    harm: float
    visits: list[Visit] = field(repr=False)
    instance: Instance = field(repr=False)
    is_proven: bool = False
    situation: Situation | None = field(default=None, repr=False, compare=False)

    def __getitem__(self, name: str) -> Any:
        """Let `plan["harm"]` stand for `plan.harm`, and likewise `routes` and `visits`."""
        validation.one_of("part of a plan", name, ("routes", "harm", "visits"))
        return getattr(self, name)

    @cached_property
    def bound(self) -> float:
        """A harm that no plan can go below. Finding it takes up to a few seconds, on first use."""
        situation = self._situation
        unfinished = np.flatnonzero(situation.rest.needs)
        if self.is_proven or not len(unfinished):
            return self.harm
        rest = situation.rest.only(unfinished)
        visits = [
            visit._replace(incident=int(unfinished.searchsorted(visit.incident)))
            for visit in self._planned
        ]
        harm = checker.total_harm(rest, visits)
        if exact.is_small(rest, QUICK_TO_PROVE) and rest.reported.max() <= situation.now:
            routes = exact.exact_routes(PartialPlan(situation.rest).remainder(unfinished))
            least = checker.check(rest, routes)
        else:
            from dispatch_gym.rescue.solvers.bound import lower_bound

            seconds = (4 if rest.needs_collaboration else 2) + len(unfinished) / 200
            least = lower_bound(rest, harm, visits, seconds)
        return self.harm if least >= harm else self.harm - harm + least

    @property
    def gap(self) -> float:
        """The largest share of the harm that a better plan could save, from 0 to 1."""
        return 1 - self.bound / self.harm if self.harm > 0 else 0.0

    @property
    def missed_deadlines(self) -> list[str]:
        """The names of the incidents that end after their deadlines."""
        deadline, names = self.instance.deadline, self.instance.incident_names
        late = [visit.incident for visit in self.visits if visit.ends > deadline[visit.incident]]
        late += np.flatnonzero(self._situation.rest.earlier_end > deadline).tolist()
        return [names[incident] for incident in dict.fromkeys(late)]

    @cached_property
    def log(self) -> Log:
        """All that a later plan must know of this one."""
        return self._situation.log(self._planned)

    @cached_property
    def _situation(self) -> Situation:
        return self.situation or Situation(self.instance, Log(), 0)

    @property
    def _planned(self) -> list[Visit]:
        """The visits that had not begun when the plan was made."""
        return [visit for visit in self.visits if visit.leaves >= self._situation.now]


def solve(
    path: InstanceLike,
    method: str = "best",
    seconds: float = 1,
    seed: int = 0,
    *,
    iterations: int | None = None,
    under_way: Plan | Sequence[Visit] | Log | None = None,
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
        under_way: An earlier plan, whose units and incidents are matched by name, or its visits,
            which are matched by number. What happened before `now` stays as it was.
        now: The minute from which to plan, counted from the earlier plan's start.

    Returns:
        The plan, which has been checked to be feasible.

    Raises:
        InputError: If the instance or an argument cannot be used.

    Example:
        >>> plan = solve(generate(units=3, incidents=5), seconds=0.1)
        >>> plan.routes, plan.harm, plan.gap
    """
    instance = read_instance(path, is_under_way=bool(under_way))
    method = validation.one_of("method", method, METHODS)
    seconds = validation.number("seconds", seconds, 0, MAX_SECONDS)
    seed = validation.whole_number("seed", seed, 0)
    now = validation.number("now", now, 0, MAX_NUMBER)
    if iterations is not None:
        iterations = validation.whole_number("iterations", iterations, 1, MAX_ITERATIONS)

    situation = Situation(instance, _as_log(instance, under_way), now)
    rest = situation.rest
    refuse_unmeetable_needs(rest)
    visits: list[Visit] = []
    planning_times = sorted({now, *rest.reported[rest.reported > now].tolist()})
    for minute in planning_times:
        visits = [visit for visit in visits if visit.leaves < minute]
        fixed = _fixed_work(rest, visits, minute)
        known = np.flatnonzero((fixed.unmet > 0) & (rest.reported <= minute))
        if len(known):
            budget = seconds / len(planning_times)
            routes = find_routes(method, fixed.remainder(known), budget, iterations, seed)
            visits += [
                Visit(unit, int(known[incident]), leaves=minute, arrives=0, ends=0)
                for unit, route in enumerate(routes)
                for incident in route
            ]
            visits = _retimed(rest, visits)

    harm, visits = checker.total_harm(rest, visits), situation.with_kept(visits)
    routes = [[visit.incident for visit in route] for route in _by_unit(rest, visits)]
    is_proven = method == "exact" and len(planning_times) == 1
    return Plan(routes, harm, visits, situation.instance, is_proven, situation)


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


def _as_log(instance: Instance, under_way: Plan | Sequence[Visit] | Log | None) -> Log:
    """The work under way, by name. Visits alone cannot show that a unit has moved."""
    if isinstance(under_way, Plan | Log):
        return under_way.log if isinstance(under_way, Plan) else under_way
    units, incidents, visits = instance.unit_names, instance.incident_names, []
    for unit, incident, *times in under_way or ():
        for noun, number, names in (("unit", unit, units), ("incident", incident, incidents)):
            if not 0 <= number < len(names):
                raise InputError(
                    f"The work under way has {noun} {number}, but the instance's {noun}s are 0 "
                    f"to {len(names) - 1}. Pass the plan itself, which is matched by name."
                )
        leaves, arrives, ends = times
        visits.append(LoggedVisit(units[unit], incidents[incident], leaves, arrives, ends))
    return Log(visits, units=dict.fromkeys(units, LoggedRow()))


def _fixed_work(instance: Instance, visits: list[Visit], minute: float) -> PartialPlan:
    """A plan of just these visits, after which no unit sets off before this minute."""
    plan, free_at = PartialPlan(instance), instance.available.copy()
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
            unmet = instance.needs[route[-1]]
            for other in teams[route[-1]] - {unit}:
                unmet = after_visit(unmet, instance.offers[other, route[-1]], instance.repeats)
            if unmet:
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
        by_unit[visit.unit].append(visit)
    return by_unit
