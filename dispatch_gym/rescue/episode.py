"""Building a plan as an episode, and the way back from an observation."""

import numpy as np

from dispatch_gym.core.gantt import Chart
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.rescue import checker, viewer
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.partial_plan import PartialPlan, greedy_pair

FAR = 1e15  # as a deadline: none


class Episode(PartialPlan):
    def __init__(self, instance: Instance, capabilities: int) -> None:
        super().__init__(instance)
        self._bits = np.arange(capabilities)
        self.cost, self.now, self.assigned = 0.0, 0.0, 0

    def legal(self) -> Array:
        return ((self.instance.skills[:, None] & self.unmet) > 0).ravel()

    def act(self, action: int) -> None:
        self.add(*divmod(action, len(self.unmet)))
        self.cost, self.now, self.assigned = self.harm(), self.ends.max(), self.assigned + 1

    def default_action(self) -> int:
        unit, incident = greedy_pair(self)
        return unit * len(self.unmet) + incident

    def observe(self) -> Observation:
        own = self.instance
        return {
            "severity": own.severity,
            "deadline": np.minimum(own.deadline, FAR),
            "incident_end": self.ends,
            "unmet": (self.unmet[:, None] >> self._bits & 1).ravel(),
            "capabilities": (own.skills[:, None] >> self._bits & 1).ravel(),
            "processing": own.processing.ravel(),
            "arrival": self.arrival.ravel(),
            "travel": own.travel.ravel(),
        }

    def metrics(self) -> dict[str, float]:
        late = np.count_nonzero(self.ends > self.instance.deadline)
        found = {"harm": self.cost, "makespan": float(self.now)}
        return (
            {**found, "missed_deadlines": float(late)}
            if np.isfinite(self.instance.deadline).any()
            else found
        )

    def chart(self) -> Chart:
        return viewer.as_chart(
            self.instance, checker.visits(self.instance, self.routes), self._title()
        )

    def __str__(self) -> str:
        visits = checker.visits(self.instance, self.routes)
        return f"{self._title()}\n\n{viewer.as_text(self.instance, visits)}\n"

    def _title(self) -> str:
        return f"Harm {self.cost:,.1f}, with {np.count_nonzero(self.unmet)} incidents left to plan"


def progress_in(seen: Observation, late_factor: float) -> PartialPlan:
    """As if the units started from where they are."""
    own = {name: values.astype(float) for name, values in seen.items()}
    count = len(own["severity"])
    units = len(own["arrival"]) // count

    def bits(name: str, rows: int) -> Array:
        flags = own[name].reshape(rows, -1) > 0
        return flags @ (1 << np.arange(flags.shape[1]))

    instance = Instance(
        severity=own["severity"],
        needs=bits("unmet", count),
        skills=bits("capabilities", units),
        processing=own["processing"].reshape(units, count),
        travel=own["travel"].reshape(count, count),
        start_travel=own["arrival"].reshape(units, count),
        deadline=np.where(own["deadline"] > FAR / 2, np.inf, own["deadline"]),
        reported=np.zeros(count),
        earlier_end=own["incident_end"],
        late_factor=late_factor,
        unit_names=[""] * units,
        incident_names=[""] * count,
    )
    return PartialPlan(instance)
