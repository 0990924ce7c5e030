"""What a free crew may do, and the rules that choose from an observation.

An action is casualty × hospitals + hospital. Tasks other than transport take hospital 0.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.casualty.health import DEAD
from dispatch_gym.casualty.scenario import Scenario
from dispatch_gym.casualty.tasks import ABLE, TRANSPORT
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array

READY_ENOUGH = 2.0  # minutes of waiting at the site


def legal_actions(kind: int, next_task: Array, room: Array) -> Array:
    hospitals = np.where((next_task == TRANSPORT)[:, None], room > 0, np.arange(len(room)) == 0)
    return (ABLE[kind, next_task][:, None] & hospitals).ravel()


class Offers(NamedTuple):
    """By casualty, for the free crew."""

    able: Array
    actions: Array  # with the nearest hospital that has room
    drive: Array
    starts_in: Array
    to_hospital: Array


def offers(seen: Observation, scenario: Scenario) -> Offers:
    crew, task, room = (
        seen["free_crew"].argmax(),
        seen["next_task"].astype(int),
        seen["hospital_room"],
    )
    travel = seen["travel"].reshape(len(scenario.names), -1)
    onward = travel[: scenario.sites, scenario.sites : scenario.sites + len(room)]
    hospital = np.where(room > 0, onward, np.inf).argmin(axis=1)[scenario.site]
    drive = travel[int(seen["crew_place"][crew]), scenario.site]
    return Offers(
        able=ABLE[scenario.crew_kind[crew], task],
        actions=np.arange(len(task)) * len(room) + hospital * (task == TRANSPORT),
        drive=drive,
        starts_in=np.maximum(drive, seen["ready_in"]),
        to_hospital=onward[scenario.site, hospital],
    )


def most_urgent(seen: Observation, scenario: Scenario) -> int:
    """By the likeliest living state, then the soonest start. It does not wait if it need not."""
    own, state = offers(seen, scenario), seen["health"].reshape(-1, 4)[:, :DEAD].argmax(axis=1)
    waits = own.starts_in > own.drive + READY_ENOUGH
    return int(own.actions[np.lexsort((own.starts_in, state, waits, ~own.able))[0]])


def soonest(seen: Observation, scenario: Scenario) -> int:
    own, state = offers(seen, scenario), seen["health"].reshape(-1, 4)[:, :DEAD].argmax(axis=1)
    return int(own.actions[np.lexsort((state, own.starts_in, ~own.able))[0]])
