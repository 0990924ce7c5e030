"""What an observation holds, and where each field lies in the one row that backs it."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_MINUTES, Scenario
from dispatch_gym.ambulance.types import (
    CALL_BY_CALL,
    HANDING_OVER,
    IDLE,
    OFF_DUTY,
    PAIR,
    STATION,
    UNIT,
    ZONE,
)
from dispatch_gym.core import observation_spec
from dispatch_gym.core.types import Array

MAX_DRIVE = 100_000  # minutes


class Field(NamedTuple):
    per: str  # one value for each "zone", "unit", "station", "rule" or "decision"
    bound: str
    decisions: tuple[int, ...]  # the types of decision that show it
    meaning: str


DISPATCHING, CITY = (ZONE, UNIT, PAIR, CALL_BY_CALL), (CALL_BY_CALL, STATION)
ALL, QUEUED, WITH_RULES = (*DISPATCHING, STATION), (ZONE, PAIR, CALL_BY_CALL), (ZONE, UNIT)
FIELDS = {
    "unit_zone": Field("unit", "zone", ALL, "the zone where the unit is, or is driving to"),
    "unit_status": Field(
        "unit",
        "status",
        ALL,
        "0 idle, 1 driving to a call, 2 on scene, 3 to hospital, 4 out of service, 5 handing over",
    ),
    "unit_drive": Field("unit", "drive", ALL, "minutes of driving left to `unit_zone`"),
    "freed_unit": Field(
        "unit", "flag", (ZONE, STATION), "1 for the unit to be sent, 0 for the others"
    ),
    "waiting": Field("zone", "calls", QUEUED, "how many calls are waiting there"),
    "oldest_wait": Field(
        "zone", "minutes", QUEUED, "minutes that the zone's oldest call has waited"
    ),
    "oldest_rank": Field(
        "zone",
        "calls",
        QUEUED,
        "calls received anywhere since the zone's oldest, counting that one; 0 if none waits",
    ),
    "zone_travel": Field("zone", "drive", (ZONE,), "minutes for the freed unit to drive there"),
    "may_hold": Field(
        "decision",
        "flag",
        (PAIR, CALL_BY_CALL),
        "1 if holding is legal, because an event is still to come",
    ),
    "call_zone": Field(
        "zone", "flag", (UNIT, CALL_BY_CALL), "1 for the zone of the call that needs a unit"
    ),
    "unit_travel": Field(
        "unit", "drive", (UNIT, CALL_BY_CALL), "minutes to drive from `unit_zone` to that call"
    ),
    "priority": Field(
        "decision", "priority", DISPATCHING, "the priority of the calls shown; 0 is the most urgent"
    ),
    "less_urgent": Field(
        "decision", "calls", DISPATCHING, "how many less urgent calls are waiting, and not shown"
    ),
    "hour": Field("decision", "hour", CITY, "the time of day, in hours from midnight"),
    "unit_station": Field(
        "unit", "station", CITY, "an idle unit's station; for other units, the number of stations"
    ),
    "station_travel": Field(
        "station", "drive", (STATION,), "minutes for the freed unit to drive there"
    ),
    "station_units": Field("station", "units", (STATION,), "idle units there or on the way"),
    "rule_pick": Field("rule", "choice", WITH_RULES, "the zone or unit that the rule would choose"),
    "rule_travel": Field(
        "rule", "drive", WITH_RULES, "minutes of the drive that the rule's choice would start"
    ),
    "rule_waiting": Field("rule", "calls", (ZONE,), "calls waiting in the rule's zone"),
    "rule_degree": Field(
        "rule", "calls", (ZONE,), "the degree centrality of a call in the rule's zone"
    ),
    "rule_coverage": Field(
        "rule",
        "drive",
        (UNIT,),
        "mean minutes to a new call from the closest unit that the rule would leave idle",
    ),
}
_OF_PRIORITIES = "priority", "less_urgent"
OFFSETS = np.dtype([(name, "i8") for name in FIELDS])


def decision_in(observation: dict[str, Array]) -> int:
    """The type of decision that an observation belongs to, from the fields that it has."""
    if "hour" in observation:
        return CALL_BY_CALL if "may_hold" in observation else STATION
    return PAIR if "may_hold" in observation else ZONE if "waiting" in observation else UNIT


def legal_choices(observation: dict[str, Array]) -> Array:
    """Which zones, units, pairs or stations may be chosen, from one observation alone."""
    idle, decision = observation["unit_status"] == IDLE, decision_in(observation)
    if decision == STATION:
        return np.ones(len(observation["station_travel"]), bool)
    if decision == CALL_BY_CALL:
        ranks = observation["oldest_rank"]
        younger = (ranks > 0) & (ranks < ranks[observation["call_zone"].argmax()])
        return np.append(idle, younger.any() or observation["may_hold"][0] > 0)
    if decision == PAIR:
        return np.append(np.outer(idle, observation["waiting"] > 0), observation["may_hold"] > 0)
    return idle if decision == UNIT else observation["waiting"] > 0


class AmbulanceObservationSpec(observation_spec.ObservationSpec):
    """The fields that a decision shows. `offsets` tells compiled code where each starts."""

    def __init__(self, scenario: Scenario, decision: int, rules: int) -> None:
        operations, priorities = scenario.operations, scenario.priorities
        stations = len(operations.stations) if operations else 0
        lengths = {
            "station": stations,
            "zone": scenario.zones,
            "unit": scenario.units,
            "rule": rules,
            "decision": 1,
        }
        highs = {
            "zone": scenario.zones - 1,
            "choice": (scenario.zones if decision == ZONE else scenario.units) - 1,
            "status": HANDING_OVER if operations else OFF_DUTY,
            "priority": len(priorities.names) - 1 if priorities else 0,
            "hour": 24,
            "station": stations,
            "units": scenario.units,
            "flag": 1,
            "drive": MAX_DRIVE if operations else scenario.travel.max(),
            "calls": scenario.calls,
            "minutes": MAX_MINUTES,
        }
        shown = {
            name: (lengths[field.per], highs[field.bound])
            for name, field in FIELDS.items()
            if lengths[field.per]
            and decision in field.decisions
            and (priorities or name not in _OF_PRIORITIES)
        }
        super().__init__(shown)
        self.offsets = np.zeros(1, OFFSETS)
        for name, where in self.slices.items():
            self.offsets[name] = where.start

    def offers_choice(self, row: Array) -> bool:
        """False for an episode's last observation."""
        flags = next(filter(None, map(self.slices.get, ("waiting", "call_zone", "freed_unit"))))
        return bool(row[flags].any())
