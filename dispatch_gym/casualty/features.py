"""The features from which an agent learns to choose a free crew's next task.

The candidates are the tasks with the highest priority index. Saved agents depend on each feature's
name and definition, so change none.
"""

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.environments import CasualtyEnv
from dispatch_gym.casualty.solvers.construction import DEFAULT_LOOK_AHEAD, priority_indices
from dispatch_gym.casualty.solvers.forecast import new_forecast, update_forecast
from dispatch_gym.casualty.tasks import NO_TASK, RESCUE, TRANSPORT
from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array

LOOK_AHEADS = np.array([1, 1 / 3, 3]) * DEFAULT_LOOK_AHEAD  # minutes; the first ranks candidates


class TaskFeatures(FeatureExtractor):
    """Describes each candidate task, and how much work is left for the crews."""

    names = (
        # −2 × the logarithm of the priority index, at each look-ahead.
        *(f"unworthiness_{minutes:.0f}" for minutes in LOOK_AHEADS),
        # The casualty's believed health.
        "t1",
        "t2",
        "t3",
        # Predicted minutes.
        "drive",
        "wait",
        "to_hospital",
        "work_left",
        # 1 or 0.
        "trapped",
        "transport",
        # Totals over the response, divided by the number of crews.
        "waiting_t1",
        "waiting_t2",
        "waiting_t3",
        "waiting_trapped",
        "crew_minutes",
    )
    shared = ("waiting_t1", "waiting_t2", "waiting_t3", "waiting_trapped", "crew_minutes")

    def __init__(self, env: CasualtyEnv) -> None:
        super().__init__(env.observation_spec)
        self._scenario = env.scenario
        self._forecast = new_forecast(env.scenario)

    def fill(self, rows: Array, candidates: Candidates) -> None:
        for index, row in enumerate(rows):
            actions, features = self._extract(self.observation_spec.split(row))
            candidates.counts[index] = max(len(actions), 1)
            candidates.actions[index, : len(actions)] = actions
            candidates.features[index, : len(actions)] = features

    def _extract(self, observation: Observation) -> tuple[Array, Array]:
        """The candidate actions of one observation, and a row of features for each."""
        next_task = observation["next_task"].astype(np.int64).clip(0, NO_TASK)
        tasks = rules.next_tasks(observation, self._scenario)
        priorities = self._priorities(observation, next_task)
        chosen = _choose_candidates(priorities[:, 0], tasks.can_do)

        health, is_trapped = rules.living_chances(observation), next_task <= RESCUE
        waiting = (next_task < NO_TASK) @ health
        totals = [*waiting, is_trapped.sum(), observation["crew_free_in"].sum()]
        columns = (
            -2 * np.log(np.maximum(priorities[chosen], 1e-6)),
            health[chosen],
            tasks.drive[chosen],
            tasks.starts_in[chosen] - tasks.drive[chosen],
            tasks.to_hospital[chosen],
            observation["task_minutes"].reshape(-1, TRANSPORT)[chosen].sum(axis=1),
            is_trapped[chosen],
            next_task[chosen] == TRANSPORT,
            np.tile(np.divide(totals, len(observation["crew_kind"])), (len(chosen), 1)),
        )
        return tasks.actions[chosen], np.column_stack(columns)

    def _priorities(self, observation: Observation, next_task: Array) -> Array:
        """[casualty, look-ahead]: the priority index of the next task, for the free crew."""
        update_forecast(self._forecast, observation, self._scenario.parameters)
        priorities, crew = (
            np.zeros((len(next_task), len(LOOK_AHEADS))),
            rules.free_crew(observation),
        )
        priority_indices(tuple(self._forecast), next_task, crew, LOOK_AHEADS, priorities)
        return priorities


def _choose_candidates(priorities: Array, can_do: Array) -> Array:
    """The casualties of highest priority, with only the first of those that are nearly equal."""
    ranked = np.flatnonzero(can_do)[np.argsort(-priorities[can_do], kind="stable")]
    # Casualties who are alike would fill the list with what is really one choice.
    _, distinct = np.unique(np.log(priorities[ranked] + 1e-9).round(1), return_index=True)
    return ranked[np.sort(distinct)[:MAX_CANDIDATES]]
