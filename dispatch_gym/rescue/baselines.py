"""The rescue methods as policies, acting on observations alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.baseline import BaselineSpec, Chooser, any_legal
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.rescue.episode import progress_in
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_pair, ratio_pair
from dispatch_gym.rescue.solvers.monte_carlo import PAPER_ITERATIONS
from dispatch_gym.rescue.solving import MAX_ITERATIONS, MAX_SECONDS, routes_by


def _rule(pair: Callable[[PartialPlan], tuple[int, int]], env: Any, _: Any) -> Chooser:
    def choose(seen: Observation) -> int:
        unit, incident = pair(progress_in(seen, env.late_factor))
        return unit * env.incidents + incident

    return choose


def _random(env: Any, generator: np.random.Generator) -> Chooser:
    def choose(seen: Observation) -> int:
        progress = progress_in(seen, env.late_factor)
        return any_legal((progress.instance.skills[:, None] & progress.unmet).ravel(), generator)

    return choose


class PlanFollower:
    """Plans once, and again only if what it sees is not where its plan leads."""

    def __init__(
        self, method: str, env: Any, generator: Any, iterations: int = 1, seconds: float = 0
    ) -> None:
        self._method, self._env, self._seed = method, env, int(generator.integers(2**32))
        self._iterations = validation.whole_number("iterations", iterations, 1, MAX_ITERATIONS)
        self._seconds = validation.number("seconds", seconds, 0, MAX_SECONDS)
        self._expected: PartialPlan | None = None
        self._pairs: list[tuple[int, int]] = []

    def __call__(self, seen: Observation) -> int:
        progress, expected = progress_in(seen, self._env.late_factor), self._expected
        if not progress.unmet.any():
            return 0
        if not (expected and np.allclose(expected.arrival, progress.arrival, rtol=1e-4, atol=0)):
            self._pairs = []
        useful = [
            pair
            for pair in self._pairs
            if progress.instance.skills[pair[0]] & progress.unmet[pair[1]]
        ]
        (unit, incident), *self._pairs = useful or self._plan(progress)
        progress.add(unit, incident)
        self._expected = progress
        return unit * self._env.incidents + incident

    def _plan(self, progress: PartialPlan) -> list[tuple[int, int]]:
        left = np.flatnonzero(progress.unmet)
        iterations = None if self._seconds else self._iterations
        routes = routes_by(
            self._method, progress.remainder(left), self._seconds, iterations, self._seed
        )
        places = sorted(
            (n, unit, i) for unit, route in enumerate(routes) for n, i in enumerate(route)
        )
        return [(unit, int(left[incident])) for _, unit, incident in places]


_PAIR = "unit and incident"
CATALOGUE = {
    "greedy": BaselineSpec(
        _PAIR,
        "the most severe incident, and the unit that starts first",
        partial(_rule, greedy_pair),
    ),
    "ratio": BaselineSpec(_PAIR, "the least end time over severity", partial(_rule, ratio_pair)),
    "monte-carlo": BaselineSpec(
        _PAIR,
        "the best of many random plans",
        partial(PlanFollower, "monte-carlo"),
        {"iterations": PAPER_ITERATIONS},
        True,
    ),
    "best": BaselineSpec(
        _PAIR,
        "annealing, for so many iterations, or seconds if those are given",
        partial(PlanFollower, "best"),
        {"iterations": 20_000, "seconds": 0},
        True,
    ),
    "exact": BaselineSpec(
        _PAIR, "the optimum of a small instance", partial(PlanFollower, "exact"), {}, True
    ),
    "random": BaselineSpec("any", "any legal action", _random),
}
