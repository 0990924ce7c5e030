"""The Gymnasium environment for mass-casualty response."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dispatch_gym.casualty.episode import MAX_MINUTES, CasualtyEpisode, Conditions
from dispatch_gym.casualty.routing import STRATEGIES
from dispatch_gym.casualty.scenario import HART, CasualtyScenario, read_scenario
from dispatch_gym.casualty.tasks import NO_TASK
from dispatch_gym.core import validation
from dispatch_gym.core.env import SteppedEnvironment
from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.types import Array

FIELDS = {
    "minute": ("decision", "minutes since the incident began"),
    "casualty_site": ("casualty", "the number of the casualty's site"),
    "health": ("casualty × 4", "the believed chances of T1, T2, T3 and dead"),
    "next_task": (
        "casualty",
        "0 stabilise while trapped, 1 rescue, 2 stabilise, 3 transport, 4 none",
    ),
    "task_minutes": ("casualty × 3", "estimated minutes of tasks 0 to 2; 0 if given or not needed"),
    "ready_in": ("casualty", "predicted minutes until the tasks given so far end"),
    "rescued_in": ("casualty", "predicted minutes until the rescue ends, if it has been given"),
    "crew_kind": ("crew", "0 fire, 1 ambulance, 2 HART"),
    "crew_place": ("crew", "where it will be free: sites, then hospitals, then fire stations"),
    "crew_free_in": ("crew", "predicted minutes until the crew is free"),
    "free_crew": ("crew", "1 for the crew that needs a task"),
    "hospital_room": ("hospital", "beds not yet promised"),
    "travel": ("place × place", "predicted minutes from one to the other"),
}


class CasualtyEnv(SteppedEnvironment[CasualtyEpisode]):
    """Choose the next task, and its hospital, for a free responder."""

    main_metric = "fatalities"
    defaults: ClassVar = {
        "scenario": "five-sites",
        "sites": None,
        "roads": None,
        "routing": "sr",
        "disruption_rate": None,
        "improvement": 0.95,
        "triage_error": 0,
        "update_every": 15,
        "update_delay": 0,
    }
    argument_help: ClassVar = {
        "scenario": "five-sites, three-sites, or a TOML file",
        "sites": "spread the casualties over only the first so many sites",
        "roads": "a road file, in place of the generated streets",
        "routing": "the strategy by which crews choose their routes: sr, car, aiar or acar",
        "disruption_rate": "λ: each link is longer by 1/λ on average; none for no disruption",
        "improvement": "α: the factor by which aiar and acar shorten a journey each time",
        "triage_error": "e: how unreliable each triage assessment is, from 0 (exact) to 1",
        "update_every": "whole minutes between assessments; none for only the first",
        "update_delay": "minutes until an assessment after the first is known",
    }

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(render_mode, arguments)
        given = {**self.defaults, **arguments}
        self.conditions = _read_conditions(given)
        self.scenario = read_scenario(given["scenario"], given["sites"], given["roads"])
        actions = self.scenario.casualty_count * len(self.scenario.capacity)
        self._set_spaces(_observation_spec(self.scenario), actions)

    @property
    def field_help(self) -> Mapping[str, tuple[str, str]]:
        return FIELDS

    def new_episode(self, generator: np.random.Generator) -> CasualtyEpisode:
        return CasualtyEpisode(self.scenario, self.conditions, generator)

    def _frame(self, mode: str) -> Array | str:
        if mode == "ansi":
            return self.episode.as_text()
        from dispatch_gym.plots import gantt

        return gantt.as_picture(self.episode.chart())


def _read_conditions(given: Mapping[str, Any]) -> Conditions:
    rate = every = None
    if not _means_never(given["disruption_rate"]):
        rate = validation.number("disruption_rate", given["disruption_rate"], 0.01)
    if not _means_never(given["update_every"]):
        every = validation.whole_number("update_every", given["update_every"], 1)
    return Conditions(
        routing=validation.one_of("routing", given["routing"], STRATEGIES),
        disruption_rate=rate,
        improvement=validation.number("improvement", given["improvement"], 0, 1),
        triage_error=validation.number("triage_error", given["triage_error"], 0, 1),
        update_every=every,
        update_delay=validation.number("update_delay", given["update_delay"], 0, 1_000),
    )


def _means_never(value: object) -> bool:
    """Whether it is None or infinity, or either as text from a flag or a TOML file."""
    return str(value).lower() in ("none", "inf")


def _observation_spec(scenario: CasualtyScenario) -> ObservationSpec:
    sizes = {
        "decision": 1,
        "casualty": scenario.casualty_count,
        "crew": len(scenario.crew_kind),
        "hospital": len(scenario.capacity),
        "place": len(scenario.place_names),
        "3": 3,
        "4": 4,
    }
    highs = {
        "casualty_site": scenario.site_count - 1,
        "health": 1,
        "next_task": NO_TASK,
        "crew_kind": HART,
        "crew_place": len(scenario.place_names) - 1,
        "free_crew": 1,
        "hospital_room": scenario.capacity.max(),
    }
    return ObservationSpec.of(FIELDS, sizes, highs, MAX_MINUTES)
