"""A schedule's feasibility, checked in plain Python that no planner shares."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from dispatch_gym.casualty.scenario import AMBULANCE, FIRE, HART, CasualtyScenario

# The tasks in the order in which a casualty needs them, with the crews that can do each.
QUALIFIED = {
    "stabilise while trapped": {HART},
    "rescue": {FIRE},
    "stabilise": {AMBULANCE, HART},
    "transport": {AMBULANCE, HART},
}
TOLERANCE = 1e-3  # minutes, since planners keep times in single precision


class ScheduledTask(NamedTuple):
    """A task that a crew does for a casualty. Times are minutes since the incident."""

    crew: int
    casualty: int
    task: str
    hospital: int | None  # for a transport
    leaves: float
    starts: float
    ends: float


def faults(scenario: CasualtyScenario, schedule: Iterable[ScheduledTask]) -> list[str]:
    """Describe each fault in a schedule's qualifications, overlap, order or hospital capacity."""
    tasks, found = list(schedule), []
    for task in tasks:
        if scenario.crew_kind[task.crew] not in QUALIFIED[task.task]:
            found.append(f"crew {task.crew} cannot {task.task}")
        if not 0 <= task.leaves <= task.starts <= task.ends:
            found.append(f"crew {task.crew} goes back in time")

    by_crew = sorted(tasks, key=lambda task: (task.crew, task.starts))
    for first, second in itertools.pairwise(by_crew):
        if first.crew == second.crew and second.leaves < first.ends - TOLERANCE:
            found.append(f"crew {first.crew} does two things at once")

    order = list(QUALIFIED)
    by_casualty = sorted(tasks, key=lambda task: (task.casualty, order.index(task.task)))
    for first, second in itertools.pairwise(by_casualty):
        clash = first.task == second.task or second.starts < first.ends - TOLERANCE
        if first.casualty == second.casualty and clash:
            found.append(f"casualty {first.casualty}'s tasks are out of order")

    for hospital, count in Counter(task.hospital for task in tasks).items():
        if hospital is not None and count > scenario.capacity[hospital]:
            found.append(f"hospital {hospital} is over its capacity")
    return found
