"""Building a plan as an episode, and rebuilding the plan from an observation."""

import numpy as np

from dispatch_gym.core.gantt import Chart
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.rescue import checker, viewer
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.needs import capability_flags, capability_sets
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_pair

NO_DEADLINE = 1e15  # stands for an infinite deadline in an observation of the v0 ids


class RescueEpisode(PartialPlan):
    """A plan to which each action adds one visit. An action is unit × incidents + incident."""

    def __init__(self, instance: Instance, capability_count: int, no_deadline: float) -> None:
        """`no_deadline` is what the observation shows as the deadline of an incident with none."""
        super().__init__(instance)
        self._capability_count = capability_count
        self._has_deadline = instance.deadline < NO_DEADLINE
        self._shown_deadline = np.where(self._has_deadline, instance.deadline, no_deadline)
        self.cost = 0.0  # the harm so far
        self.now = 0.0  # the minute at which the latest visit ends
        self.assigned = 0  # visits

    def legal(self) -> Array:
        return self.can_help().ravel()

    def act(self, action: int) -> None:
        self.add(*divmod(action, len(self.unmet)))
        self.cost = self.harm()
        self.now = self.ends.max()
        self.assigned += 1

    def default_action(self) -> int:
        unit, incident = greedy_pair(self)
        return unit * len(self.unmet) + incident

    def observe(self) -> Observation:
        instance = self.instance
        return {
            "severity": instance.severity,
            "deadline": self._shown_deadline,
            "has_deadline": self._has_deadline,
            "incident_end": self.ends,
            "unmet": capability_flags(self.unmet, self._capability_count).ravel(),
            "capabilities": capability_flags(instance.capabilities, self._capability_count).ravel(),
            "processing": instance.processing.ravel(),
            "arrival": self.arrival.ravel(),
            "travel": instance.travel.ravel(),
        }

    def metrics(self) -> dict[str, float]:
        """The harm, the makespan in minutes, and the deadlines missed if the instance has any."""
        metrics = {"harm": self.cost, "makespan": float(self.now)}
        deadline = self.instance.deadline
        if np.isfinite(deadline).any():
            metrics["missed_deadlines"] = float(np.count_nonzero(self.ends > deadline))
        return metrics

    def chart(self) -> Chart:
        """The plan so far as a Gantt chart."""
        visits = checker.timed_visits(self.instance, self.routes)
        return viewer.as_chart(self.instance, visits, self._summary())

    def as_text(self) -> str:
        """The plan so far as a sentence and a table."""
        visits = checker.timed_visits(self.instance, self.routes)
        return f"{viewer.as_text(self.instance, visits, self._summary())}\n"

    def _summary(self) -> str:
        left = np.count_nonzero(self.unmet)
        if left == 0:
            return f"The plan's harm is {self.cost:,.1f}."
        incidents = export.counted(int(left), "incident")
        return f"The harm so far is {self.cost:,.1f}, with {incidents} left to plan."


def plan_from_observation(observation: Observation, late_factor: float) -> PartialPlan:
    """An empty plan for the work that is left, in which the units start from where they are."""
    fields = {name: values.astype(float) for name, values in observation.items()}
    incidents = len(fields["severity"])
    units = len(fields["arrival"]) // incidents
    has_deadline = fields.get("has_deadline", fields["deadline"] <= NO_DEADLINE / 2)
    instance = Instance(
        severity=fields["severity"],
        needs=capability_sets(fields["unmet"].reshape(incidents, -1)),
        capabilities=capability_sets(fields["capabilities"].reshape(units, -1)),
        processing=fields["processing"].reshape(units, incidents),
        travel=fields["travel"].reshape(incidents, incidents),
        start_travel=fields["arrival"].reshape(units, incidents),
        travel_factor=np.ones(units),
        available=np.zeros(units),
        deadline=np.where(has_deadline, fields["deadline"], np.inf),
        reported=np.zeros(incidents),
        earlier_end=fields["incident_end"],
        late_factor=late_factor,
        unit_names=[""] * units,
        incident_names=[""] * incidents,
    )
    return PartialPlan(instance)
