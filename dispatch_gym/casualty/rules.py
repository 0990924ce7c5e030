"""What a free crew may do, and the simple rules that choose for it from an observation.

An action is casualty × hospitals + hospital. Tasks other than transport take hospital 0.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.casualty.health import HEALTH_STATES, LIVING_STATES
from dispatch_gym.casualty.scenario import CasualtyScenario
from dispatch_gym.casualty.tasks import CAN_DO, TRANSPORT
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array

SHORT_WAIT = 2.0  # minutes at the site; `triage_greedy` avoids a longer wait if it can


class NextTasks(NamedTuple):
    """Each casualty's next task, as the free crew would do it. Times are predicted minutes."""

    can_do: Array
    actions: Array  # a transport goes to the nearest hospital with room
    drive: Array  # to the site
    starts_in: Array  # once the crew is there and the casualty's earlier tasks have ended
    to_hospital: Array  # the drive from the site to that hospital


def legal_actions(crew_kind: int, next_task: Array, hospital_room: Array) -> Array:
    """Whether a crew of this kind may take each action."""
    is_first = np.arange(len(hospital_room)) == 0
    hospitals = np.where((next_task == TRANSPORT)[:, None], hospital_room > 0, is_first)
    return (CAN_DO[crew_kind, next_task][:, None] & hospitals).ravel()


def free_crew(observation: Observation) -> int:
    """The crew that is waiting for a task."""
    return int(observation["free_crew"].argmax())


def living_chances(observation: Observation) -> Array:
    """[casualty, state]: the believed chances of T1, T2 and T3."""
    return observation["health"].reshape(-1, HEALTH_STATES)[:, :LIVING_STATES]


def next_tasks(observation: Observation, scenario: CasualtyScenario) -> NextTasks:
    """Work out what each casualty's next task would mean for the free crew."""
    crew, site = free_crew(observation), scenario.casualty_site
    task, room = observation["next_task"].astype(int), observation["hospital_room"]
    travel = observation["travel"].reshape(len(scenario.place_names), -1)
    site_to_hospital = travel[: scenario.site_count, scenario.hospital_places]
    hospital = np.where(room > 0, site_to_hospital, np.inf).argmin(axis=1)[site]
    drive = travel[int(observation["crew_place"][crew]), site]
    return NextTasks(
        can_do=CAN_DO[scenario.crew_kind[crew], task],
        actions=np.arange(len(task)) * len(room) + hospital * (task == TRANSPORT),
        drive=drive,
        starts_in=np.maximum(drive, observation["ready_in"]),
        to_hospital=site_to_hospital[site, hospital],
    )


def triage_greedy(observation: Observation, scenario: CasualtyScenario) -> int:
    """Choose the most urgent casualty for whom the crew would not have to wait.

    It takes the least (wait > SHORT_WAIT, likeliest triage category, start), compared in that
    order. This is a baseline of ours: the papers only search.
    """
    tasks, category = next_tasks(observation, scenario), living_chances(observation).argmax(axis=1)
    must_wait = tasks.starts_in > tasks.drive + SHORT_WAIT
    return int(tasks.actions[np.lexsort((tasks.starts_in, category, must_wait, ~tasks.can_do))[0]])


def nearest_task(observation: Observation, scenario: CasualtyScenario) -> int:
    """Choose the task that can start soonest.

    It takes the least (start, likeliest triage category), compared in that order. This is a
    baseline of ours too.
    """
    tasks, category = next_tasks(observation, scenario), living_chances(observation).argmax(axis=1)
    return int(tasks.actions[np.lexsort((category, tasks.starts_in, ~tasks.can_do))[0]])
