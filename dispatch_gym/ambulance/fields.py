"""What an observation holds, and where each field lies in the one row that backs it."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from dispatch_gym.ambulance.fleet import IDLE, OFF_DUTY
from dispatch_gym.ambulance.scenario import MAX_MINUTES, Scenario
from dispatch_gym.ambulance.state import PAIR, UNIT, ZONE
from dispatch_gym.checks import InputError
from dispatch_gym.compiled import Array


class Field(NamedTuple):
    per: str  # one value for each "zone", "unit", "rule" or "decision"
    bound: str
    chooses: tuple[int, ...]  # the kinds of decision that show it
    meaning: str


ALL, QUEUED = (ZONE, UNIT, PAIR), (ZONE, PAIR)
FIELDS = {
    "unit_zone": Field("unit", "zone", ALL, "the zone where the unit is, or is driving to"),
    "unit_status": Field(
        "unit",
        "status",
        ALL,
        "0 idle, 1 driving to a call, 2 on scene, 3 to hospital, 4 out of service",
    ),
    "unit_drive": Field("unit", "drive", ALL, "minutes of driving left to `unit_zone`"),
    "freed_unit": Field("unit", "flag", (ZONE,), "1 for the unit to be sent"),
    "waiting": Field("zone", "calls", QUEUED, "calls waiting"),
    "oldest_wait": Field("zone", "minutes", QUEUED, "minutes that the oldest call has waited"),
    "oldest_rank": Field(
        "zone", "calls", QUEUED, "calls received since the oldest, itself included; 0 if none waits"
    ),
    "zone_travel": Field("zone", "drive", (ZONE,), "minutes from the freed unit"),
    "may_hold": Field("decision", "flag", (PAIR,), "1 if an event is still to come"),
    "call_zone": Field("zone", "flag", (UNIT,), "1 for the zone of the new call"),
    "unit_travel": Field("unit", "drive", (UNIT,), "minutes from `unit_zone` to the new call"),
    "rule_pick": Field("rule", "choice", ALL, "the zone or unit that the rule would choose"),
    "rule_travel": Field("rule", "drive", ALL, "minutes of the drive that this would start"),
    "rule_waiting": Field("rule", "calls", (ZONE,), "calls waiting in the rule's zone"),
    "rule_degree": Field("rule", "calls", (ZONE,), "weighted degree of a call in the rule's zone"),
    "rule_coverage": Field(
        "rule", "drive", (UNIT,), "mean minutes from the other idle units to the next call"
    ),
}
OFFSETS = np.dtype([(name, "i8") for name in FIELDS])


def decision_in(observation: dict[str, Array]) -> int:
    return PAIR if "may_hold" in observation else ZONE if "waiting" in observation else UNIT


def legal_choices(observation: dict[str, Array]) -> Array:
    """Over zones, units or pairs."""
    idle, chooses = observation["unit_status"] == IDLE, decision_in(observation)
    if chooses == PAIR:
        return np.append(np.outer(idle, observation["waiting"] > 0), observation["may_hold"] > 0)
    return idle if chooses == UNIT else observation["waiting"] > 0


class Layout:
    def __init__(self, scenario: Scenario, chooses: int, rules: int) -> None:
        lengths = {
            "zone": scenario.zones,
            "unit": scenario.units,
            "rule": rules * (chooses != PAIR),
            "decision": 1,
        }
        highs = {
            "zone": scenario.zones - 1,
            "choice": (scenario.zones if chooses == ZONE else scenario.units) - 1,
            "status": OFF_DUTY,
            "flag": 1,
            "drive": scenario.travel.max(),
            "calls": scenario.calls,
            "minutes": MAX_MINUTES,
        }
        self.offsets = np.zeros(1, OFFSETS)
        self.slices: dict[str, slice] = {}
        self.width = 0
        boxes: list[tuple[str, spaces.Space]] = []
        for name, field in FIELDS.items():
            length = lengths[field.per]
            if length and chooses in field.chooses:
                self.offsets[name] = self.width
                self.slices[name] = slice(self.width, self.width + length)
                self.width += length
                high = np.float32(max(highs[field.bound], 1))
                boxes.append((name, spaces.Box(np.float32(0), high, (length,))))
        self.space = spaces.Dict(boxes)

    def split(self, row: Array) -> dict[str, Array]:
        return {name: row[where] for name, where in self.slices.items()}

    def split_rows(self, rows: Array) -> dict[str, Array]:
        return {name: rows[:, where] for name, where in self.slices.items()}

    def offers_choice(self, row: Array) -> bool:
        """False for an episode's last observation."""
        flags = self.slices.get("waiting") or self.slices["call_zone"]
        return bool(row[flags].any())

    def join(self, observation: dict[str, Array]) -> Array:
        """One row for each observation, from a single one or a batch."""
        try:
            parts = [observation[name] for name in self.slices]
            rows = np.concatenate(parts, axis=-1, dtype=np.float32)
            fits = rows.shape[-1] == self.width
        except (KeyError, IndexError, TypeError, ValueError):
            fits = False
        if not fits:
            raise InputError(
                "The observation does not fit the environment that this policy was made for. "
                f"Pass it unflattened, with the fields {', '.join(self.slices)}."
            )
        return np.ascontiguousarray(rows.reshape(-1, self.width))
