"""Saving an offline plan, as JSON and as a table for a spreadsheet."""

from pathlib import Path
from typing import Any

from dispatch_gym.casualty.scenario import CasualtyScenario
from dispatch_gym.casualty.solvers.offline import OfflinePlan
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import RESULT_FORMAT


def as_dict(scenario: CasualtyScenario, plan: OfflinePlan) -> dict[str, Any]:
    """The content of plan.json. Times are minutes since the incident."""
    crews, hospitals = scenario.crew_names, scenario.place_names[scenario.hospital_places]
    rows = [
        {
            "crew": crews[task.crew],
            "task": task.task,
            "casualty": task.casualty,
            "triage": plan.triage[task.casualty],
            "site": scenario.place_names[scenario.casualty_site[task.casualty]],
            "hospital": "" if task.hospital is None else hospitals[task.hospital],
            "leaves": round(task.leaves, 1),
            "starts": round(task.starts, 1),
            "ends": round(task.ends, 1),
        }
        for task in plan.tasks
    ]
    return {
        "format": RESULT_FORMAT,
        "expected_fatalities": plan.expected_fatalities,
        "schedule": rows,
    }


def save_plan(scenario: CasualtyScenario, plan: OfflinePlan, folder: Path) -> None:
    """Write plan.json and schedule.csv, which must not exist yet, into the folder."""
    content = as_dict(scenario, plan)
    rows = ({**row, "format": RESULT_FORMAT} for row in content["schedule"])
    files.write(folder / "plan.json", export.as_json(content))
    files.write(folder / "schedule.csv", export.as_csv(rows))
