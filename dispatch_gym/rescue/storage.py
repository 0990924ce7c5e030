"""Saving a plan as JSON, and reading its visits back in order to plan again.

Visits are saved under the names of their units and incidents, so a plan still fits an instance
that has since grown or been reordered.
"""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files, saved, schema
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solving import Plan


class _SavedVisit(BaseModel):
    unit: str
    incident: str
    leaves: schema.Number = Field(ge=0)
    arrives: schema.Number = Field(ge=0)
    ends: schema.Number = Field(ge=0)


class _SavedPlan(BaseModel):
    """What is read of a saved plan. Its other keys follow from the visits and the instance."""

    visits: list[_SavedVisit]


def as_dict(plan: Plan) -> dict[str, Any]:
    """The content of a plan's file. Times are minutes."""
    return {
        "format": saved.PLAN_FORMAT,
        "harm": plan.harm,
        "bound": plan.bound,
        "gap": plan.gap,
        "routes": plan.routes,
        "missed_deadlines": plan.missed_deadlines,
        "visits": [
            {
                "unit": plan.instance.unit_names[visit.unit],
                "incident": plan.instance.incident_names[visit.incident],
                "leaves": visit.leaves,
                "arrives": visit.arrives,
                "ends": visit.ends,
            }
            for visit in plan.visits
        ],
    }


def save_plan(plan: Plan, path: Path) -> None:
    """Write the plan to a new JSON file."""
    files.write(path, export.as_json(as_dict(plan)))


def load_visits(path: Path, instance: Instance) -> list[Visit]:
    """Read a saved plan's visits, with their units and incidents numbered as in this instance."""
    content = saved.read_json(path, saved.PLAN_FORMAT)
    try:
        visits = schema.parse(_SavedPlan, content).visits
    except InputError as error:
        raise InputError(f"{path} is not a saved rescue plan. {error}") from None
    return [
        Visit(
            unit=_number_of(visit.unit, instance.unit_names, "unit", path),
            incident=_number_of(visit.incident, instance.incident_names, "incident", path),
            leaves=visit.leaves,
            arrives=visit.arrives,
            ends=visit.ends,
        )
        for visit in visits
    ]


def _number_of(name: str, names: list[str], noun: str, path: Path) -> int:
    if names.count(name) > 1:
        raise InputError(f"Two {noun}s are named {name!r}. Planning again needs distinct names.")
    return names.index(validation.one_of(f"{noun} in {path}:", name, names))
