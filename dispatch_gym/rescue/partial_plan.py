"""A plan that is built one visit at a time, and the rules that choose the next visit."""

import dataclasses

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.needs import after_visit

EVERY_UNIT = slice(None)


class PartialPlan:
    """The visits planned so far, and the needs that they leave. Times are minutes."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.routes: list[list[int]] = [[] for _ in instance.capabilities]
        self.unmet = instance.needs.copy()  # [incident]: the capabilities that it still needs
        self.ends = instance.earlier_end.copy()  # [incident]: of its latest visit so far
        self.offers = instance.offers.copy()  # [unit, incident]: none where it has been
        # [unit, incident]: if it went there next
        self.arrival = instance.available[:, None] + instance.start_travel

    def add(self, unit: int, incident: int, end: float | None = None) -> None:
        """Append a visit to the unit's route. It ends as soon as it can, unless `end` says when."""
        instance = self.instance
        if end is None:
            end = self.arrival[unit, incident] + instance.processing[unit, incident]
        self.routes[unit].append(incident)
        offer, self.offers[unit, incident] = self.offers[unit, incident], 0
        self.unmet[incident] = after_visit(self.unmet[incident], offer, instance.repeats)
        self.ends[incident] = max(self.ends[incident], end)
        self.arrival[unit] = end + instance.travel[incident] * instance.travel_factor[unit]

    def can_help(self, units: Array | slice = EVERY_UNIT) -> Array:
        """[unit, incident]: whether the unit has a capability that the incident still needs."""
        return (self.offers[units] & self.unmet) > 0

    def harm(self) -> float:
        """The harm of the work planned so far."""
        lateness = np.maximum(self.ends - self.instance.deadline, 0)
        return float(self.instance.severity @ (self.ends + self.instance.late_factor * lateness))

    def remainder(self, incidents: Array) -> Instance:
        """The instance that is left to solve for these incidents, which it numbers from 0.

        Its `start_travel` includes any wait, so that the solvers need not know of `available`.
        """
        return dataclasses.replace(
            self.instance,
            needs=self.unmet,
            start_travel=self.arrival,
            available=np.zeros(len(self.routes)),
            reported=np.zeros(len(self.unmet)),
            earlier_end=self.ends,
            spent=~self.offers,
        ).only(incidents)


def greedy_pair(plan: PartialPlan) -> tuple[int, int]:
    """Choose the next (unit, incident) by the traditional heuristic of Wex and others (2011).

    The incident is argmax severity[i] over the unfinished ones, and the unit is
    argmin arrival[u, i] over those that can help there.
    """
    incident = int(np.where(plan.unmet > 0, plan.instance.severity, -1).argmax())
    can_help = (plan.offers[:, incident] & plan.unmet[incident]) > 0
    return int(np.where(can_help, plan.arrival[:, incident], np.inf).argmin()), incident


def ratio_pair(plan: PartialPlan) -> tuple[int, int]:
    """Choose the next (unit, incident) by argmin (arrival[u, i] + processing[u, i]) / severity[i].

    The paper does not have this rule. It carries the weighted-shortest-processing-time rule of
    machine scheduling over to several units that travel.
    """
    return divmod(int(_ratios(plan).argmin()), len(plan.unmet))


def greedy_routes(instance: Instance) -> list[list[int]]:
    """Each unit's incidents, in the plan that `greedy_pair` builds."""
    plan = PartialPlan(instance)
    while plan.unmet.any():
        plan.add(*greedy_pair(plan))
    return plan.routes


def ratio_routes(instance: Instance) -> list[list[int]]:
    """Each unit's incidents, in the plan that `ratio_pair` builds."""
    plan, unit_count = PartialPlan(instance), len(instance.capabilities)
    best_incidents, best_ratios = np.zeros(unit_count, int), np.zeros(unit_count)
    stale_units = np.arange(unit_count)
    while plan.unmet.any():
        ratios = _ratios(plan, stale_units)
        choices = ratios.argmin(axis=1)
        best_incidents[stale_units] = choices
        best_ratios[stale_units] = ratios[np.arange(len(choices)), choices]
        unit = int(best_ratios.argmin())
        plan.add(unit, int(best_incidents[unit]))
        # A visit changes the best choice only of the units that wanted the same incident.
        stale_units = np.flatnonzero(best_incidents == best_incidents[unit])
    return plan.routes


def _ratios(plan: PartialPlan, units: Array | slice = EVERY_UNIT) -> Array:
    """[unit, incident]: the visit's end over the severity; infinite if the unit cannot help."""
    ratios = plan.arrival[units] + plan.instance.processing[units]
    ratios /= np.maximum(plan.instance.severity, 1e-200)
    return np.where(plan.can_help(units), ratios, np.inf)
