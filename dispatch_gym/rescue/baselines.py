"""The rescue methods as policies, acting on observations alone."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.baseline import BaselineSpec, Chooser, any_legal
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.rescue.environments import RescueEnv
from dispatch_gym.rescue.episode import plan_from_observation
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_pair, ratio_pair
from dispatch_gym.rescue.solving import MAX_ITERATIONS, MAX_SECONDS, PAPER_ITERATIONS, find_routes

Pair = tuple[int, int]  # a unit, and the incident that it visits next


def _rule(rule: Callable[[PartialPlan], Pair], env: RescueEnv, _: np.random.Generator) -> Chooser:
    def choose(observation: Observation) -> int:
        unit, incident = rule(plan_from_observation(observation, env.late_factor))
        return unit * env.incidents + incident

    return choose


def _random(env: RescueEnv, generator: np.random.Generator) -> Chooser:
    def choose(observation: Observation) -> int:
        plan = plan_from_observation(observation, env.late_factor)
        return any_legal(plan.can_help().ravel(), generator)

    return choose


class PlanFollower:
    """Follows a solver's plan, and solves again if an observation is not what the plan led to."""

    def __init__(
        self,
        method: str,
        env: RescueEnv,
        generator: np.random.Generator,
        iterations: int = 1,
        seconds: float = 0,
    ) -> None:
        self._method, self._env = method, env
        self._seed = int(generator.integers(2**32))
        self._iterations = validation.whole_number("iterations", iterations, 1, MAX_ITERATIONS)
        self._seconds = validation.number("seconds", seconds, 0, MAX_SECONDS)
        self._expected: PartialPlan | None = None
        self._pairs: list[Pair] = []  # the visits still to make

    def __call__(self, observation: Observation) -> int:
        plan = plan_from_observation(observation, self._env.late_factor)
        if not plan.unmet.any():
            return 0
        pairs = self._pairs if self._is_as_expected(plan) else []
        capabilities = plan.instance.capabilities
        useful = [(unit, at) for unit, at in pairs if capabilities[unit] & plan.unmet[at]]
        (unit, incident), *self._pairs = useful or self._solve(plan)
        plan.add(unit, incident)
        self._expected = plan
        return unit * self._env.incidents + incident

    def _is_as_expected(self, plan: PartialPlan) -> bool:
        if self._expected is None:
            return False
        # Observations are in single precision.
        return np.allclose(self._expected.arrival, plan.arrival, rtol=1e-4, atol=0)

    def _solve(self, plan: PartialPlan) -> list[Pair]:
        """Plan the remaining visits: every unit's first, then every unit's second, and so on."""
        unfinished = np.flatnonzero(plan.unmet)
        iterations = None if self._seconds else self._iterations
        routes = find_routes(
            self._method, plan.remainder(unfinished), self._seconds, iterations, self._seed
        )
        visits = sorted(
            (position, unit, incident)
            for unit, route in enumerate(routes)
            for position, incident in enumerate(route)
        )
        return [(unit, int(unfinished[incident])) for _, unit, incident in visits]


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
        searches=True,
    ),
    "best": BaselineSpec(
        _PAIR,
        "annealing, for so many iterations, or seconds if those are given",
        partial(PlanFollower, "best"),
        {"iterations": 20_000, "seconds": 0},
        searches=True,
    ),
    "exact": BaselineSpec(
        _PAIR, "the optimum of a small instance", partial(PlanFollower, "exact"), searches=True
    ),
    "random": BaselineSpec("any", "any legal action", _random),
}
