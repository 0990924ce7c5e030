"""Planning online: a schedule that is kept, improved at each decision, and issued task by task."""

from collections.abc import Callable

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.scenario import Scenario
from dispatch_gym.casualty.solvers import forecast, local_search
from dispatch_gym.casualty.solvers.forecast import ANY, STEP, SUFFERING_WEIGHT
from dispatch_gym.casualty.tasks import ABLE, NO_TASK, TRANSPORT
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array

SEARCHES: dict[str, Callable[..., float]] = {
    "planner": local_search.anneal,
    "local-search": local_search.descend,
}


class Planner:
    def __init__(self, scenario: Scenario, search: str, iterations: int, key: int) -> None:
        self.scenario, self.iterations, self._search = scenario, iterations, SEARCHES[search]
        self.outlook, self.schedule = forecast.allocate(scenario), np.zeros(0, STEP)
        self.outlook.facts["stream"] = key

    def plan(self, seen: Observation) -> float:
        """Returns the expected deaths among the casualties who have no transport yet."""
        forecast.read(self.outlook, seen, self.scenario)
        minutes = seen["task_minutes"].reshape(-1, TRANSPORT)
        left = np.column_stack([minutes > 0, seen["next_task"] < NO_TASK])
        kept = self.schedule[left[self.schedule["casualty"], self.schedule["task"]]]
        is_new = len(kept) < left.sum()  # as in a new episode
        if is_new:
            kept, self.outlook.facts["draws"] = np.zeros(left.sum(), STEP), 0
            kept["casualty"], kept["task"] = np.nonzero(left)
            kept["crew"] = kept["hospital"] = ANY
        schedules = np.stack([kept] * 3)
        cost = (
            self._search(tuple(self.outlook), schedules, self.iterations, is_new)
            if len(kept)
            else 0.0
        )
        self.schedule = schedules[0]
        carried = self.schedule[self.schedule["task"] == TRANSPORT]
        delivered = carried["ends"] - self.scenario.parameters.handover_minutes
        return (
            cost
            - SUFFERING_WEIGHT * self.outlook.casualties["urgency"][carried["casualty"]] @ delivered
        )

    def __call__(self, seen: Observation) -> int:
        """The crew's first task that can be given now, or else anyone's that it can do."""
        self.plan(seen)
        crew, steps, room = seen["free_crew"].argmax(), self.schedule, seen["hospital_room"]
        is_next = steps["task"] == seen["next_task"][steps["casualty"]]
        possible: Array = is_next & ABLE[self.scenario.crew_kind[crew], steps["task"]]
        if not possible.any():
            return 0
        own = possible & (steps["by"] == crew)
        step = steps[(own if own.any() else possible).argmax()]
        if step["task"] == TRANSPORT and room[step["to"]] > 0:
            return int(step["casualty"]) * len(room) + int(step["to"])
        return int(rules.offers(seen, self.scenario).actions[step["casualty"]])
