"""The Gymnasium environments for rescue scheduling."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.env import SteppedEnvironment
from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue.episode import NO_DEADLINE, RescueEpisode
from dispatch_gym.rescue.generator import (
    CAPABILITIES,
    MAX_GENERATED_SEVERITY,
    PROCESSING_MINUTES,
    TRAVEL_MINUTES,
    generate,
)
from dispatch_gym.rescue.instance import DEFAULT_LATE_FACTOR, read_instance

# Lower than the solvers' limits, since an observation holds every travel time.
MAX_UNITS = 200
MAX_INCIDENTS = 500
FIELDS = {
    "severity": ("incident", "harm for each minute until it ends"),
    "deadline": ("incident", "the minute by which it should end; 0 if there is none"),
    "has_deadline": ("incident", "1 if it has a deadline"),
    "incident_end": ("incident", "the latest end of the visits planned there"),
    "unmet": ("incident × capability", "1 if the incident still needs that capability"),
    "capabilities": ("unit × capability", "1 if the unit has that capability"),
    "processing": ("unit × incident", "minutes that the unit would work at the incident"),
    "arrival": ("unit × incident", "the minute at which the unit would be there if it went next"),
    "travel": ("incident × incident", "minutes of driving from one to the other"),
}
V0_FIELDS = {name: field for name, field in FIELDS.items() if name != "has_deadline"} | {
    "deadline": ("incident", f"the minute by which it should end; {NO_DEADLINE:g} if there is none")
}
BOUND_DEVIATIONS = 10  # no draw from a normal distribution lies further above its mean


class RescueEnv(SteppedEnvironment[RescueEpisode]):
    """Build a plan one visit at a time. An action is unit × incidents + incident."""

    main_metric = "harm"
    defaults: ClassVar = {"units": 10, "incidents": 20, "instance": None}
    argument_help: ClassVar = {
        "units": f"rescue units in a generated instance, up to {MAX_UNITS}",
        "incidents": f"incidents in a generated instance, up to {MAX_INCIDENTS}",
        "instance": "your own instance, as a JSON file or a dict, in place of a generated one",
    }
    collaboration: ClassVar[bool]
    version: ClassVar[int]

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(render_mode, arguments)
        given = {**self.defaults, **arguments}
        self.instance = None if given["instance"] is None else read_instance(given["instance"])
        self._capability_count, self.late_factor = len(CAPABILITIES), DEFAULT_LATE_FACTOR
        if self.instance:
            if self.instance.reported.any():
                raise InputError("An environment knows all incidents at once. Leave out reported.")
            if self.instance.repeats or (self.instance.travel_factor != 1).any():
                raise InputError(
                    "An observation cannot show a travel_factor, or a need for several units with "
                    "one capability. Leave those out, or use rescue.solve."
                )
            if self.instance.needs_collaboration and not self.collaboration:
                raise InputError(
                    f"An incident has several needs. Use RescueCollaboration-v{self.version}."
                )
            given["units"], given["incidents"] = self.instance.processing.shape
            self._warn_if_overruled(given, "instance", "units", "incidents")
            self._capability_count = self.instance.capability_count
            self.late_factor = self.instance.late_factor
        self.units = validation.whole_number("units", given["units"], 1, MAX_UNITS)
        self.incidents = validation.whole_number("incidents", given["incidents"], 1, MAX_INCIDENTS)
        sizes = {
            "unit": self.units,
            "incident": self.incidents,
            "capability": self._capability_count,
        }
        highs = {"unmet": 1.0, "capabilities": 1.0} | (self._bounds() if self.version else {})
        observation_spec = ObservationSpec.of(self.field_help, sizes, highs, 2 * NO_DEADLINE)
        self._set_spaces(observation_spec, self.units * self.incidents)

    @property
    def field_help(self) -> Mapping[str, tuple[str, str]]:
        return FIELDS if self.version else V0_FIELDS

    def new_episode(self, generator: np.random.Generator) -> RescueEpisode:
        drawn = self.instance or generate(self.units, self.incidents, self.collaboration, generator)
        no_deadline = 0.0 if self.version else NO_DEADLINE
        return RescueEpisode(read_instance(drawn), self._capability_count, no_deadline)

    def _bounds(self) -> dict[str, float]:
        """The most that each field can hold, under any plan."""
        severity, deadline, earlier_end = float(MAX_GENERATED_SEVERITY), 0.0, 0.0
        processing, travel = (
            mean + BOUND_DEVIATIONS * deviation
            for mean, deviation in (PROCESSING_MINUTES, TRAVEL_MINUTES)
        )
        start_travel = travel
        if instance := self.instance:
            severity, earlier_end = instance.severity.max(), instance.earlier_end.max()
            deadline = instance.deadline[instance.deadline < NO_DEADLINE].max(initial=0)
            processing, travel = instance.processing.max(), instance.travel.max()
            start_travel = (instance.available[:, None] + instance.start_travel).max()
        # One unit could visit every incident. The last factor allows for rounding in that sum.
        latest = (start_travel + self.incidents * (processing + travel)) * (1 + 1e-6)
        return {
            "severity": severity,
            "deadline": deadline,
            "has_deadline": 1,
            "incident_end": max(latest, earlier_end),
            "processing": processing,
            "arrival": latest,
            "travel": travel,
        }

    def _frame(self, mode: str) -> Array | str:
        if mode == "ansi":
            return self.episode.as_text()
        from dispatch_gym.plots import gantt

        return gantt.as_picture(self.episode.chart())


class SchedulingEnv(RescueEnv):
    """Choose the next unit and incident, where an incident needs one capability."""

    collaboration, version = False, 0


class CollaborationEnv(RescueEnv):
    """Choose the next unit and incident, where an incident may need several units."""

    collaboration, version = True, 0


class SchedulingV1Env(SchedulingEnv):
    """Choose the next unit and incident, where an incident needs one capability."""

    version = 1


class CollaborationV1Env(CollaborationEnv):
    """Choose the next unit and incident, where an incident may need several units."""

    version = 1
