"""Offline optimisation: one schedule for the whole response, made at its start."""

from typing import NamedTuple

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.checker import ScheduledTask, faults
from dispatch_gym.casualty.episode import CasualtyEpisode
from dispatch_gym.casualty.health import CERTAIN
from dispatch_gym.casualty.solvers.online import OnlinePlanner
from dispatch_gym.casualty.tasks import TASK_NAMES, TRANSPORT
from dispatch_gym.core.types import Record


class OfflinePlan(NamedTuple):
    """A schedule for the whole response, and the deaths that it is expected to lead to."""

    tasks: list[ScheduledTask]  # crew by crew, in order of time
    triage: list[str]  # [casualty]: "T1", "T2" or "T3", as assessed
    expected_fatalities: float  # as the planner perceives them, trusting that triage
    true_expected_fatalities: float  # from the casualties' real health


def plan(episode: CasualtyEpisode, search: str, iterations: int, seed: int) -> OfflinePlan:
    """Schedule every task of an episode in which none has been given out.

    Args:
        episode: It supplies the tasks and the first triage, and is not changed.
        search: "planner" or "local-search".
        iterations: How many schedules the search tries.
        seed: The seed of the search's random choices.
    """
    observation = episode.observe()
    planner = OnlinePlanner(episode.scenario, search, iterations, seed)
    expected = planner.plan(observation)
    tasks = sorted(map(_scheduled, planner.schedule), key=lambda task: (task.crew, task.starts))
    if found := faults(episode.scenario, tasks):
        raise RuntimeError(f"The planner made an impossible schedule: {found[0]}.")
    planner.iterations = 0  # to simulate the same schedule with the true health
    truly_expected = planner.plan({**observation, "health": CERTAIN[episode.health.state].ravel()})
    triage = [f"T{state + 1}" for state in rules.living_chances(observation).argmax(axis=1)]
    return OfflinePlan(tasks, triage, float(expected), float(truly_expected))


def _scheduled(planned: Record) -> ScheduledTask:
    return ScheduledTask(
        crew=int(planned["chosen_crew"]),
        casualty=int(planned["casualty"]),
        task=TASK_NAMES[planned["task"]],
        hospital=int(planned["chosen_hospital"]) if planned["task"] == TRANSPORT else None,
        leaves=float(planned["leaves"]),
        starts=float(planned["starts"]),
        ends=float(planned["ends"]),
    )
