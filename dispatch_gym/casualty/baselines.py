"""The mass-casualty rules and planners as policies, acting on observations alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.solvers.online import Planner
from dispatch_gym.core import validation
from dispatch_gym.core.baseline import BaselineSpec, Chooser, any_legal
from dispatch_gym.core.observation_spec import Observation

MAX_ITERATIONS = 10_000_000


def _rule(rule: Callable[..., int], env: Any, _: Any) -> Chooser:
    return partial(rule, scenario=env.scenario)


def _planner(search: str, env: Any, generator: np.random.Generator, iterations: int) -> Chooser:
    iterations = validation.whole_number("iterations", iterations, 0, MAX_ITERATIONS)
    return Planner(env.scenario, search, iterations, int(generator.integers(2**62)))


def _random(env: Any, generator: np.random.Generator) -> Chooser:
    def choose(seen: Observation) -> int:
        kind, tasks = (
            env.scenario.crew_kind[seen["free_crew"].argmax()],
            seen["next_task"].astype(int),
        )
        return any_legal(rules.legal_actions(kind, tasks, seen["hospital_room"]), generator)

    return choose


CATALOGUE = {
    "triage-greedy": BaselineSpec(
        "task",
        "the most urgent first, to the nearest hospital with room",
        partial(_rule, rules.most_urgent),
    ),
    "nearest-task": BaselineSpec(
        "task", "the task that can start soonest", partial(_rule, rules.soonest)
    ),
    "local-search": BaselineSpec(
        "task",
        "the papers' best-improvement search, for so many iterations a decision",
        partial(_planner, "local-search"),
        {"iterations": 1_200},
        True,
    ),
    "planner": BaselineSpec(
        "task",
        "annealing of priorities, for so many iterations a decision",
        partial(_planner, "planner"),
        {"iterations": 500},
        True,
    ),
    "random": BaselineSpec("any", "any legal action", _random),
}
