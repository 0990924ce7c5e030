"""A schedule's order, skills, overlap and capacity, in plain Python apart from the planners."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from dispatch_gym.casualty.scenario import AMBULANCE, FIRE, HART, Scenario

SKILLS = {
    "stabilise while trapped": {HART},
    "rescue": {FIRE},
    "stabilise": {AMBULANCE, HART},
    "transport": {AMBULANCE, HART},
}
SLACK = 1e-3  # minutes, for single precision


class Task(NamedTuple):
    crew: int
    casualty: int
    task: str
    hospital: int | None
    leaves: float
    starts: float
    ends: float


def faults(scenario: Scenario, schedule: Iterable[Task]) -> list[str]:
    tasks, found, order = list(schedule), [], list(SKILLS)
    for task in tasks:
        if scenario.crew_kind[task.crew] not in SKILLS[task.task]:
            found.append(f"crew {task.crew} cannot {task.task}")
        if not 0 <= task.leaves <= task.starts <= task.ends:
            found.append(f"crew {task.crew} goes back in time")
    for one, other in itertools.pairwise(sorted(tasks, key=lambda t: (t.crew, t.starts))):
        if one.crew == other.crew and other.leaves < one.ends - SLACK:
            found.append(f"crew {one.crew} does two things at once")
    for one, other in itertools.pairwise(
        sorted(tasks, key=lambda t: (t.casualty, order.index(t.task)))
    ):
        if one.casualty == other.casualty and (
            one.task == other.task or other.starts < one.ends - SLACK
        ):
            found.append(f"casualty {one.casualty}'s tasks are out of order")
    for hospital, count in Counter(task.hospital for task in tasks).items():
        if hospital is not None and count > scenario.capacity[hospital]:
            found.append(f"hospital {hospital} is over its capacity")
    return found
