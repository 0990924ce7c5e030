"""Decisions sorted into a small table of cases, in terms that a person can read."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.fields import decision_in
from dispatch_gym.ambulance.fleet import IDLE
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import OFFER, PAIR, STATION, UNIT, ZONE
from dispatch_gym.compiled import Array


class Axis(NamedTuple):
    title: str
    starts: tuple[int, ...]  # the least value of each band

    @property
    def labels(self) -> list[str]:
        spans = zip(self.starts, self.starts[1:], strict=False)
        closed = [str(low) if high == low + 1 else f"{low}–{high - 1}" for low, high in spans]
        return [*closed, f"{self.starts[-1]}+"]

    def band(self, values: Array) -> Array:
        return np.searchsorted(self.starts[1:], values, side="right")


SHORTEST_DRIVE = Axis("shortest drive (minutes)", (0, 1, 2, 3))
IDLE_IN_A_CITY = Axis("idle units", (1, 3, 6, 10))
AXES: dict[int | str, tuple[Axis, Axis]] = {
    "rescue": (Axis("incidents left", (1, 5, 10, 20)), Axis("top severity left", (0, 3, 4, 5))),
    "casualty": (Axis("minute", (0, 15, 45, 90)), Axis("crew (fire, ambulance, HART)", (0, 1, 2))),
    ZONE: (Axis("calls waiting", (2, 4, 8, 16)), SHORTEST_DRIVE),
    UNIT: (Axis("idle units", (2, 3, 5, 7)), SHORTEST_DRIVE),
    PAIR: (Axis("idle units", (1, 2, 3, 4)), SHORTEST_DRIVE),
    OFFER: (IDLE_IN_A_CITY, Axis(SHORTEST_DRIVE.title, (0, 3, 6, 10))),
    STATION: (IDLE_IN_A_CITY, Axis("hour of the day", (0, 6, 12, 18))),
}


def axes_of(env: Any) -> tuple[Axis, Axis]:
    return AXES[env.chooses if env.problem == "ambulance" else env.problem]


def case_of(observations: dict[str, Array], env: Any) -> tuple[Array, Array]:
    """Each observation's row and column."""
    if env.problem == "rescue":
        left = observations["unmet"].reshape(
            -1, env.incidents, observations["unmet"].shape[1] // env.incidents
        )
        values = (
            left.any(axis=2).sum(axis=1),
            (observations["severity"] * left.any(axis=2)).max(axis=1),
        )
    elif env.problem == "casualty":
        values = (
            observations["minute"][:, 0],
            (observations["crew_kind"] * observations["free_crew"]).sum(axis=1),
        )
    else:
        values = _load_and_drive(observations, env.scenario)
    rows, columns = axes_of(env)
    return rows.band(values[0]), columns.band(values[1])


def _load_and_drive(observations: dict[str, Array], scenario: Scenario) -> tuple[Array, Array]:
    chooses, idle = decision_in(observations), observations["unit_status"] == IDLE
    if chooses == ZONE:
        load = observations["waiting"].sum(axis=1)
        drives = np.where(observations["waiting"] > 0, observations["zone_travel"], np.inf)
    elif chooses == STATION:
        load, drives = idle.sum(axis=1), observations["hour"]
    elif chooses in (UNIT, OFFER):
        load, drives = idle.sum(axis=1), np.where(idle, observations["unit_travel"], np.inf)
    else:
        load, travel = idle.sum(axis=1), scenario.travel[observations["unit_zone"].astype(int)]
        legal = idle[:, :, None] & (observations["waiting"][:, None] > 0)
        drives = np.where(legal, travel, np.inf).min(axis=1)
    return load, drives.min(axis=1)
