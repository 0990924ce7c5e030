"""The two measures by which each kind of ambulance decision is explained."""

from functools import partial

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import CALL_BY_CALL, IDLE, PAIR, STATION, UNIT, ZONE
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array


def axes_for(decision: int, scenario: Scenario) -> tuple[Axis, Axis]:
    """How busy the service is, and then the shortest drive on offer or the time of day."""
    idle = partial(Axis, "idle units", measure=_idle_units)
    drive = partial(Axis, "shortest drive (minutes)")
    on_a_grid, idle_in_a_city = (0, 1, 2, 3), idle((1, 3, 6, 10))
    return {
        ZONE: (Axis("calls waiting", (2, 4, 8, 16), _waiting), drive(on_a_grid, _drive_to_a_zone)),
        UNIT: (idle((2, 3, 5, 7)), drive(on_a_grid, _drive_of_a_unit)),
        PAIR: (idle((1, 2, 3, 4)), drive(on_a_grid, partial(_drive_of_a_pair, scenario.travel))),
        CALL_BY_CALL: (idle_in_a_city, drive((0, 3, 6, 10), _drive_of_a_unit)),
        STATION: (idle_in_a_city, Axis("hour of the day", (0, 6, 12, 18), _hour)),
    }[decision]


def _waiting(observations: Observation) -> Array:
    return observations["waiting"].sum(axis=1)


def _idle_units(observations: Observation) -> Array:
    return (observations["unit_status"] == IDLE).sum(axis=1)


def _hour(observations: Observation) -> Array:
    return observations["hour"][:, 0]


def _drive_to_a_zone(observations: Observation) -> Array:
    return np.where(observations["waiting"] > 0, observations["zone_travel"], np.inf).min(axis=1)


def _drive_of_a_unit(observations: Observation) -> Array:
    idle = observations["unit_status"] == IDLE
    return np.where(idle, observations["unit_travel"], np.inf).min(axis=1)


def _drive_of_a_pair(travel: Array, observations: Observation) -> Array:
    idle, waiting = observations["unit_status"] == IDLE, observations["waiting"] > 0
    drives = travel[observations["unit_zone"].astype(int)]
    return np.where(idle[:, :, None] & waiting[:, None], drives, np.inf).min(axis=(1, 2))
