"""The fewest unit-hours that meet a standard, along a curve of hours against performance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.city.plan import Plan
from dispatch_gym.planning.optimiser.deployment import NEW, Deployment, Duty
from dispatch_gym.planning.optimiser.race import HEATS, strain
from dispatch_gym.planning.optimiser.request import MAX_UNITS, Request
from dispatch_gym.planning.optimiser.search import Search
from dispatch_gym.planning.optimiser.trial import Trial
from dispatch_gym.planning.optimiser.watch import Watch
from dispatch_gym.planning.scores import Score, Verdict, overall

POINTS, BEYOND = 7, 2  # that are spread along the curve, and the steps past each of its ends
MOST_HOURS = 3.0  # as a multiple of today's
AMPLE_UNITS = 4  # more at every station, to see whether any number would do
STEPS_IF_HOPELESS = 6
POLISH = 0.05  # of the search's budget, to rearrange after each step


class Point(NamedTuple):
    """A plan on the curve, as tested."""

    plan: Plan
    unit_hours: float  # of ambulances, in a week
    late: float
    scores: list[Score]

    @property
    def verdict(self) -> Verdict:
        return overall(self.scores)

    @property
    def is_today(self) -> bool:
        return self.plan.is_today

    def as_dict(self) -> dict[str, Any]:
        return {
            "unit_hours": self.unit_hours,
            "is_today": self.is_today,
            "late_fraction": self.late,
            "verdict": self.verdict.value,
            "targets": [score.as_dict() for score in self.scores],
            "plan": self.plan.as_dict(),
        }


class Curve(NamedTuple):
    points: list[Point]  # by hours; today is among them
    fewest: Point | None  # that clearly meets the standard
    is_hopeless: bool  # no number of units at these stations would meet it

    @property
    def today(self) -> Point:
        return next(point for point in self.points if point.is_today)

    @property
    def hardest(self) -> int:
        """The number of the target that is nearest to failing, or farthest from being met."""
        scores = (self.fewest or self.points[-1]).scores
        return int(np.nan_to_num([score.margin.low for score in scores], nan=np.inf).argmin())


class Climb:
    """Step n has n shifts more than today, each where it helps most. Below 0, it has fewer."""

    def __init__(self, search: Search, trial: Trial, request: Request, watch: Watch) -> None:
        self._search, self._trial, self._request, self._watch = search, trial, request, watch
        self._deployments, today = search.deployments, search.deployments.today
        self._steps = {0: search.rearranged(today) if request.rearranges else today}
        self._tested: dict[int, Point] = {}
        self.after_step: Callable[[float], None] = lambda unit_hours: None

    def curve(self) -> Curve:
        today = self._point(self._deployments.today)
        is_hopeless = today.verdict != Verdict.MET and self._strain(self._ample()) > 1
        step = self._reach(STEPS_IF_HOPELESS) if is_hopeless else self._fewest(today)
        ends = (self._reach(min(step, 0) - BEYOND), self._reach(max(step, 0) + BEYOND))
        for other in np.linspace(*ends, POINTS).round().astype(int).tolist():
            if not self._watch.stop.is_set():
                self._test(other)
        points = [today, *(point for point in self._tested.values() if not point.is_today)]
        points.sort(key=lambda point: point.unit_hours)
        fewest = next((point for point in points if point.verdict == Verdict.MET), None)
        return Curve(points, fewest, is_hopeless and fewest is None)

    def _fewest(self, today: Point) -> int:
        """Go by the search's own calls to near the answer, and then by the test."""
        doubt = max(
            np.nan_to_num(abs(strain(s.target, s.estimate.low) - strain(s.target, s.estimate.mean)))
            for s in today.scores
        )

        def seems_met(step: int) -> bool:
            return self._strain(self._steps[step]) * (1 + doubt / 2) <= 1

        def is_met(step: int) -> bool:
            return self._test(step).verdict == Verdict.MET

        step = 0
        for meets in (seems_met, is_met):
            while not meets(step) and self._reach(step + 1) > step:
                step += 1
            while meets(step) and self._reach(step - 1) < step and meets(step - 1):
                step -= 1
        return step

    def _reach(self, wanted: int) -> int:
        """Take steps towards that one, and return the nearest to it that there is."""
        search, way, hours = self._search, 1 if wanted > 0 else -1, self._deployments.unit_hours
        while wanted not in self._steps:
            step = max(self._steps) if way > 0 else min(self._steps)
            last = self._steps[step]
            is_vast = hours(last) > MOST_HOURS * hours(self._steps[0]) or len(last) >= MAX_UNITS
            if self._watch.stop.is_set() or (way > 0 and is_vast):
                return step
            if (following := search.added(last) if way > 0 else search.cut(last)) == last:
                return step
            following = search.improved(following, POLISH * search.budget, self._request.rearranges)
            self._steps[step + way] = following
            self.after_step(hours(following))
        return wanted

    def _test(self, step: int) -> Point:
        if step not in self._tested:
            self._tested[step] = self._point(self._steps[step])
        return self._tested[step]

    def _point(self, deployment: Deployment) -> Point:
        plan, hours = self._deployments.plan(deployment), self._deployments.unit_hours(deployment)
        return Point(plan, hours, self._trial.late(plan), self._trial.scores(plan))

    def _strain(self, deployment: Deployment) -> float:
        """On the worst target."""
        strains = self._search.track.measures([deployment], range(HEATS[2][0]))
        return float(strains[0].mean(axis=0).max())

    def _ample(self) -> Deployment:
        stations = range(len(self._deployments.city.stations))
        each = min(AMPLE_UNITS, 3 * MAX_UNITS // len(stations))
        more = [Duty(NEW, station, 0, 24 * 60) for station in stations] * each
        return tuple(sorted([*self._deployments.today, *more]))
