"""The tasks that save the most lives for their minutes, with the state of the response.

Saved agents depend on each definition: change none.
"""

from typing import Any

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.solvers import forecast
from dispatch_gym.casualty.solvers.construction import USUAL_LOOK_AHEAD, worths
from dispatch_gym.casualty.tasks import NO_TASK, RESCUE, TRANSPORT
from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array

LOOK_AHEADS = np.array([1, 1 / 3, 3]) * USUAL_LOOK_AHEAD


class TaskFeatures(FeatureExtractor):
    names = (
        # Less the logarithm of the deaths that a delay would add, for each minute of work.
        *(f"unworthiness_{minutes:.0f}" for minutes in LOOK_AHEADS),
        *("t1", "t2", "t3", "drive", "wait", "to_hospital", "work_left", "trapped", "transport"),
        *(
            "waiting_t1",
            "waiting_t2",
            "waiting_t3",
            "waiting_trapped",
            "crew_minutes",
        ),  # for each crew
    )

    def __init__(self, env: Any) -> None:
        super().__init__(env.observation_spec)
        self._scenario, self._outlook = env.scenario, forecast.allocate(env.scenario)

    def fill(self, rows: Array, candidates: Candidates) -> None:
        counts, actions, features = candidates
        for index, row in enumerate(rows):
            chosen, described = self._describe(self.observation_spec.split(row))
            counts[index] = max(len(chosen), 1)
            actions[index, : len(chosen)], features[index, : len(chosen)] = chosen, described

    def _describe(self, seen: dict[str, Array]) -> tuple[Array, Array]:
        task, health = (
            seen["next_task"].astype(np.int64).clip(0, NO_TASK),
            seen["health"].reshape(-1, 4)[:, :3],
        )
        own, worth = rules.offers(seen, self._scenario), np.zeros((len(task), len(LOOK_AHEADS)))
        forecast.read(self._outlook, seen, self._scenario)
        worths(tuple(self._outlook), task, int(seen["free_crew"].argmax()), LOOK_AHEADS, worth)
        ranked = np.flatnonzero(own.able)[np.argsort(-worth[own.able, 0], kind="stable")]
        # Alike casualties would fill the list with one choice.
        _, distinct = np.unique(np.log(worth[ranked, 0] + 1e-9).round(1), return_index=True)
        best = ranked[np.sort(distinct)[:MAX_CANDIDATES]]
        crews, trapped = len(seen["crew_kind"]), task <= RESCUE
        totals = [*((task < NO_TASK) @ health), trapped.sum(), seen["crew_free_in"].sum()]
        columns = (
            -2 * np.log(np.maximum(worth[best], 1e-6)),
            health[best],
            *(values[best] for values in (own.drive, own.starts_in - own.drive, own.to_hospital)),
            seen["task_minutes"].reshape(-1, TRANSPORT)[best].sum(axis=1),
            trapped[best],
            task[best] == TRANSPORT,
            np.tile(np.divide(totals, crews), (len(best), 1)),
        )
        return own.actions[best], np.column_stack(columns)
