"""One schedule for the whole response, made at its start."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.casualty.checker import Task, faults
from dispatch_gym.casualty.scenario import Scenario
from dispatch_gym.casualty.solvers.online import Planner
from dispatch_gym.casualty.tasks import TASK_NAMES, TRANSPORT
from dispatch_gym.core.gantt import Bar, Chart


class Schedule(NamedTuple):
    scenario: Scenario
    tasks: list[Task]
    triage: list[str]  # by casualty, as assessed
    expected_fatalities: float  # if the triage is right
    true_expectation: float  # for the casualties' real health

    def chart(self) -> Chart:
        bars = [
            Bar(t.crew, t.leaves, t.starts, t.ends, str(t.casualty), TASK_NAMES.index(t.task))
            for t in self.tasks
        ]
        title = (
            f"{self.expected_fatalities:.1f} expected fatalities of {len(self.triage)} casualties"
        )
        return Chart(title, self.scenario.crew_names, TASK_NAMES, bars)


def plan(episode: Any, search: str, iterations: int, key: int) -> Schedule:
    """For an episode in which no task has been given."""
    seen, planner = episode.observe(), Planner(episode.scenario, search, iterations, key)
    expected = planner.plan(seen)
    tasks = [
        Task(crew, casualty, TASK_NAMES[task], hospital if task == TRANSPORT else None, *times)
        for casualty, task, _, _, crew, hospital, *times in planner.schedule.tolist()
    ]
    if found := faults(episode.scenario, tasks):
        raise RuntimeError(f"The planner made an impossible schedule: {found[0]}.")
    planner.iterations = 0
    true = planner.plan({**seen, "health": np.eye(4)[episode.health.state].ravel()})
    triage = [f"T{state + 1}" for state in seen["health"].reshape(-1, 4).argmax(axis=1)]
    return Schedule(
        episode.scenario,
        sorted(tasks, key=lambda t: (t.crew, t.starts)),
        triage,
        float(expected),
        float(true),
    )
