"""A schedule as a Gantt chart or a table, and the state of the response as a table."""

import numpy as np

from dispatch_gym.casualty.checker import ScheduledTask
from dispatch_gym.casualty.health import HEALTH_STATES
from dispatch_gym.casualty.scenario import CasualtyScenario
from dispatch_gym.casualty.tasks import NO_TASK, TASK_NAMES
from dispatch_gym.core.gantt import Bar, Chart
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.io import export


def as_chart(
    scenario: CasualtyScenario, tasks: list[ScheduledTask], title: str, now: float | None = None
) -> Chart:
    """Chart each crew's tasks on a row, labelled with their casualties' numbers."""
    bars = [
        Bar(crew, leaves, starts, ends, str(casualty), TASK_NAMES.index(task))
        for crew, casualty, task, _, leaves, starts, ends in tasks
    ]
    return Chart(title, scenario.crew_names, TASK_NAMES, bars, now)


def schedule_as_text(
    scenario: CasualtyScenario, tasks: list[ScheduledTask], triage: list[str], sentence: str
) -> str:
    """Write a table of tasks under a sentence. `triage` has each casualty's category, as "T1"."""
    crews, hospitals = scenario.crew_names, scenario.place_names[scenario.hospital_places]
    rows = [["crew", "casualty", "task", "leaves", "starts", "ends"]]
    for task in tasks:
        site = scenario.place_names[scenario.casualty_site[task.casualty]]
        where = f"at {site}"
        if task.hospital is not None:
            where = f"from {site} to {hospitals[task.hospital]}"
        casualty = f"{task.casualty} ({triage[task.casualty]})"
        times = (f"{minute:.1f}" for minute in (task.leaves, task.starts, task.ends))
        rows.append([crews[task.crew], casualty, f"{task.task} {where}", *times])
    return export.finding(
        sentence, rows, text_columns=3, note="Times are minutes since the incident."
    )


def state_as_text(scenario: CasualtyScenario, observation: Observation, sentence: str) -> str:
    """Write, under a sentence, what is believed of those who wait at each site for transport."""
    health = observation["health"].reshape(-1, HEALTH_STATES)
    is_waiting = observation["next_task"] < NO_TASK
    rows = [["site", "awaiting transport", "believed T1", "T2", "T3", "dead", "crews there or due"]]
    for site, name in enumerate(scenario.place_names[: scenario.site_count]):
        waiting = is_waiting & (scenario.casualty_site == site)
        believed = (f"{count:.1f}" for count in health[waiting].sum(axis=0))
        crews = np.count_nonzero(observation["crew_place"] == site)
        rows.append([name, str(waiting.sum()), *believed, str(crews)])
    hospitals = scenario.place_names[scenario.hospital_places]
    rooms = zip(hospitals, observation["hospital_room"], strict=True)
    beds = ", ".join(f"{name} {room}" for name, room in rooms)
    return export.finding(sentence, rows, note=f"Free beds: {beds}.")
