"""Online optimisation (Wilson and others, 2014, §2.2).

The planner keeps a schedule, improves it at each decision, and issues its tasks one at a time.
"""

from collections.abc import Callable

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.scenario import CasualtyScenario
from dispatch_gym.casualty.solvers import local_search
from dispatch_gym.casualty.solvers.forecast import (
    ANY,
    PLANNED_TASK,
    SUFFERING_WEIGHT,
    new_forecast,
    update_forecast,
)
from dispatch_gym.casualty.tasks import CAN_DO, NO_TASK, TRANSPORT
from dispatch_gym.core import validation
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.jit.annealing import new_random_state

MAX_ITERATIONS = 10_000_000
SEARCHES: dict[str, Callable[..., float]] = {
    "planner": local_search.anneal,
    "local-search": local_search.descend,
}


class OnlinePlanner:
    """Chooses each action from a schedule that one of `SEARCHES` improves for some iterations."""

    def __init__(self, scenario: CasualtyScenario, search: str, iterations: int, seed: int) -> None:
        self.iterations = validation.whole_number("iterations", iterations, 0, MAX_ITERATIONS)
        self.schedule = np.zeros(0, PLANNED_TASK)
        self._scenario, self._search, self._seed = scenario, SEARCHES[search], seed
        self._forecast = new_forecast(scenario)
        self._random_state = new_random_state(seed)

    def __call__(self, observation: Observation) -> int:
        """Choose the free crew's first task that can be given now, or else any crew's first."""
        self.plan(observation)
        crew, schedule = rules.free_crew(observation), self.schedule
        is_next = schedule["task"] == observation["next_task"][schedule["casualty"]]
        is_possible = is_next & CAN_DO[self._scenario.crew_kind[crew], schedule["task"]]
        if not is_possible.any():
            return 0
        is_for_crew = is_possible & (schedule["chosen_crew"] == crew)
        planned = schedule[(is_for_crew if is_for_crew.any() else is_possible).argmax()]
        casualty, hospital = int(planned["casualty"]), int(planned["chosen_hospital"])
        room = observation["hospital_room"]
        if planned["task"] == TRANSPORT and room[hospital] > 0:
            return casualty * len(room) + hospital
        return int(rules.next_tasks(observation, self._scenario).actions[casualty])

    def plan(self, observation: Observation) -> float:
        """Drop the tasks that have been given out from `schedule`, and improve the rest.

        Returns the expected deaths among the casualties who have no transport yet.
        """
        update_forecast(self._forecast, observation, self._scenario.parameters)
        task_minutes = observation["task_minutes"].reshape(-1, TRANSPORT)
        is_left = np.column_stack([task_minutes > 0, observation["next_task"] < NO_TASK])
        schedule = self.schedule[is_left[self.schedule["casualty"], self.schedule["task"]]]
        is_new = len(schedule) < is_left.sum()  # as when another episode has begun
        if is_new:
            self._random_state = new_random_state(self._seed)
            schedule = np.zeros(is_left.sum(), PLANNED_TASK)
            schedule["casualty"], schedule["task"] = np.nonzero(is_left)
            schedule["crew"] = schedule["hospital"] = ANY
        self.schedule = schedule
        if len(schedule) == 0:
            return 0.0
        spares = np.zeros((2, len(schedule)), PLANNED_TASK)
        cost = self._search(
            tuple(self._forecast), schedule, spares, self._random_state, self.iterations, is_new
        )
        return cost - self._cost_of_suffering()

    def _cost_of_suffering(self) -> float:
        """The part of the schedule's cost that is not deaths."""
        transports = self.schedule[self.schedule["task"] == TRANSPORT]
        delivered = transports["ends"] - self._scenario.parameters.handover_minutes
        rates = self._forecast.casualties["suffering_rate"][transports["casualty"]]
        return SUFFERING_WEIGHT * rates @ delivered
