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
from dispatch_gym.rescue.instance import CAPABILITIES, DEFAULT_LATE_FACTOR, generate, read_instance

# Lower than the solvers' limits, since an observation holds every travel time.
MAX_UNITS = 200
MAX_INCIDENTS = 500
FIELDS = {
    "severity": ("incident", "harm for each minute until it ends"),
    "deadline": (
        "incident",
        f"the minute by which it should end; {NO_DEADLINE:g} if there is none",
    ),
    "incident_end": ("incident", "the latest end of the visits planned there"),
    "unmet": ("incident × capability", "1 if the incident still needs that capability"),
    "capabilities": ("unit × capability", "1 if the unit has that capability"),
    "processing": ("unit × incident", "minutes that the unit would work at the incident"),
    "arrival": ("unit × incident", "the minute at which the unit would be there if it went next"),
    "travel": ("incident × incident", "minutes of driving from one to the other"),
}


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

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(render_mode, arguments)
        given = {**self.defaults, **arguments}
        self.instance = None if given["instance"] is None else read_instance(given["instance"])
        self._capability_count, self.late_factor = len(CAPABILITIES), DEFAULT_LATE_FACTOR
        if self.instance:
            if self.instance.reported.any():
                raise InputError("An environment knows all incidents at once. Leave out reported.")
            if self.instance.needs_collaboration and not self.collaboration:
                raise InputError("An incident has several needs. Use RescueCollaboration-v0.")
            given["units"], given["incidents"] = self.instance.processing.shape
            self._capability_count = self.instance.capability_count
            self.late_factor = self.instance.late_factor
        self.units = validation.whole_number("units", given["units"], 1, MAX_UNITS)
        self.incidents = validation.whole_number("incidents", given["incidents"], 1, MAX_INCIDENTS)
        sizes = {
            "unit": self.units,
            "incident": self.incidents,
            "capability": self._capability_count,
        }
        highs = {"unmet": 1, "capabilities": 1}
        observation_spec = ObservationSpec.of(FIELDS, sizes, highs, 2 * NO_DEADLINE)
        self._set_spaces(observation_spec, self.units * self.incidents)

    @property
    def field_help(self) -> Mapping[str, tuple[str, str]]:
        return FIELDS

    def new_episode(self, generator: np.random.Generator) -> RescueEpisode:
        drawn = self.instance or generate(self.units, self.incidents, self.collaboration, generator)
        return RescueEpisode(read_instance(drawn), self._capability_count)

    def _frame(self, mode: str) -> Array | str:
        if mode == "ansi":
            return self.episode.as_text()
        from dispatch_gym.plots import gantt

        return gantt.as_picture(self.episode.chart())


class SchedulingEnv(RescueEnv):
    """Choose the next unit and incident, where an incident needs one capability."""

    collaboration = False


class CollaborationEnv(RescueEnv):
    """Choose the next unit and incident, where an incident may need several units."""

    collaboration = True
