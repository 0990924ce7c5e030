"""A plan that is built one visit at a time, and the rules that choose the next."""

import dataclasses

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.rescue.instance import Instance


class PartialPlan:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.routes: list[list[int]] = [[] for _ in instance.skills]
        self.unmet, self.ends = instance.needs.copy(), instance.earlier_end.copy()
        self.arrival = instance.start_travel.copy()  # [unit, incident], if it went there next

    def add(self, unit: int, incident: int, end: float | None = None) -> None:
        if end is None:
            end = self.arrival[unit, incident] + self.instance.processing[unit, incident]
        self.routes[unit].append(incident)
        self.unmet[incident] &= ~self.instance.skills[unit]
        self.ends[incident] = max(self.ends[incident], end)
        self.arrival[unit] = end + self.instance.travel[incident]

    def harm(self) -> float:
        """Of the work planned so far."""
        own = self.instance
        return float(
            own.severity @ (self.ends + own.late_factor * np.maximum(self.ends - own.deadline, 0))
        )

    def remainder(self, incidents: Array) -> Instance:
        """The problem that is left, over some of the unfinished incidents."""
        own = self.instance
        return dataclasses.replace(
            own,
            severity=own.severity[incidents],
            needs=self.unmet[incidents],
            processing=np.ascontiguousarray(own.processing[:, incidents]),
            travel=own.travel[np.ix_(incidents, incidents)],
            start_travel=np.ascontiguousarray(self.arrival[:, incidents]),
            deadline=own.deadline[incidents],
            reported=np.zeros(len(incidents)),
            earlier_end=self.ends[incidents],
            incident_names=[own.incident_names[incident] for incident in incidents],
        )


def greedy_pair(progress: PartialPlan) -> tuple[int, int]:
    """The paper's heuristic: the most severe incident, and the unit that starts first."""
    own = progress.instance
    incident = int(np.where(progress.unmet > 0, own.severity, -1).argmax())
    able = (own.skills & progress.unmet[incident]) > 0
    return int(np.where(able, progress.arrival[:, incident], np.inf).argmin()), incident


def ratios(progress: PartialPlan, units: Array | slice = slice(None)) -> Array:
    """[unit, incident]: the end of the visit over the severity; infinite if it is not legal."""
    own = progress.instance
    scores = (progress.arrival[units] + own.processing[units]) / np.maximum(own.severity, 1e-200)
    return np.where(own.skills[units, None] & progress.unmet, scores, np.inf)


def ratio_pair(progress: PartialPlan) -> tuple[int, int]:
    return divmod(int(ratios(progress).argmin()), len(progress.unmet))


def greedy_routes(instance: Instance) -> list[list[int]]:
    progress = PartialPlan(instance)
    while progress.unmet.any():
        progress.add(*greedy_pair(progress))
    return progress.routes


def ratio_routes(instance: Instance) -> list[list[int]]:
    """`ratio_pair` again and again, scoring anew only the units whose best choice was touched."""
    progress, stale = PartialPlan(instance), np.arange(len(instance.skills))
    choices, scores = np.zeros(len(stale), int), np.zeros(len(stale))
    while progress.unmet.any():
        own = ratios(progress, stale)
        choices[stale], scores[stale] = own.argmin(axis=1), own.min(axis=1)
        unit = int(scores.argmin())
        progress.add(unit, int(choices[unit]))
        stale = np.flatnonzero(choices == choices[unit])
    return progress.routes
