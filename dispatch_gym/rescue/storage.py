"""Saving a plan as JSON, and reading its log back in order to plan again.

Only `visits` is required, so a plan that was saved with no more than that still opens.
"""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files, saved, schema
from dispatch_gym.rescue.instance import MAX_NUMBER
from dispatch_gym.rescue.log import Log, LoggedRow, LoggedVisit
from dispatch_gym.rescue.solving import Plan

_Minute = Annotated[schema.Number, Field(ge=0, le=MAX_NUMBER)]
_Coordinate = Annotated[schema.Number, Field(allow_inf_nan=False)]
_Place = tuple[_Coordinate, _Coordinate]


class _SavedVisit(BaseModel):
    unit: str
    incident: str
    leaves: _Minute
    arrives: _Minute
    ends: _Minute
    covers: list[str] | None = None
    origin: _Place | None = None
    place: _Place | None = None
    outcome: str | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.leaves <= self.arrives <= self.ends:
            raise InputError(
                f"The visit of {self.unit!r} to {self.incident!r} must leave, arrive and end in "
                "that order. Correct its times."
            )
        return self


class _SavedRow(BaseModel):
    place: _Place | None = None
    written: str | None = None
    placed_at: _Minute = 0
    drives: dict[str, _Minute] | None = None


class _SavedPlan(BaseModel):
    """What is read of a saved plan. Its other keys follow from the visits and the instance."""

    visits: list[_SavedVisit]
    routes: list[list[int]] = []
    history: list[_SavedVisit] = []
    units: dict[str, _SavedRow] | None = None
    incidents: dict[str, _SavedRow] = {}
    now: _Minute = 0
    start: str | None = None
    in_degrees: bool | None = None


def as_dict(plan: Plan) -> dict[str, Any]:
    """The content of a plan's file. Times are minutes."""
    log = plan.log
    return {
        "format": saved.PLAN_FORMAT,
        "harm": plan.harm,
        "bound": plan.bound,
        "gap": plan.gap,
        "routes": plan.routes,
        "missed_deadlines": plan.missed_deadlines,
        "visits": list(map(_known_fields, log.visits)),
        "history": list(map(_known_fields, log.history)),
        "now": log.now,
        "start": log.start,
        "in_degrees": log.in_degrees,
        "units": {name: _known_fields(row) for name, row in log.units.items()},
        "incidents": {name: _known_fields(row) for name, row in log.incidents.items()},
    }


def save_plan(plan: Plan, path: Path) -> None:
    """Write the plan to a new JSON file."""
    files.write(path, export.as_json(as_dict(plan)))


def load_log(path: Path) -> Log:
    """Read what a later plan must know of a saved one."""
    content = saved.read_json(path, saved.PLAN_FORMAT)
    try:
        plan = schema.parse(_SavedPlan, content)
    except InputError as error:
        raise InputError(f"{path} is not a saved rescue plan. {error}") from None
    visits = [LoggedVisit(**dict(visit)) for visit in plan.visits]
    history = [LoggedVisit(**dict(visit)) for visit in plan.history]
    incidents = {name: LoggedRow(**dict(row)) for name, row in plan.incidents.items()}
    if plan.units is not None:
        units = {name: LoggedRow(**dict(row)) for name, row in plan.units.items()}
    else:
        visits = _with_distinct_names(visits, plan.routes)
        # Each unit's first drive is the only sign of where it started.
        units = {
            visit.unit: LoggedRow(drives={visit.incident: visit.arrives - visit.leaves})
            for visit in reversed(visits)
        }
    return Log(visits, history, units, incidents, plan.now, plan.start, plan.in_degrees)


def _with_distinct_names(visits: list[LoggedVisit], routes: list[list[int]]) -> list[LoggedVisit]:
    """Number the namesakes in a plan that lists no units, as an instance does. Routes show them."""
    pairs = [(unit, incident) for unit, route in enumerate(routes) for incident in route]
    if len(pairs) != len(visits):
        return visits
    columns = []
    for side in (0, 1):
        rows = [(pair[side], str(visit[side])) for pair, visit in zip(pairs, visits, strict=True)]
        ordered = sorted(set(rows))
        names = dict(zip(ordered, export.distinct(name for _, name in ordered), strict=True))
        columns.append([names[row] for row in rows])
    return [
        visit._replace(unit=unit, incident=incident)
        for visit, unit, incident in zip(visits, *columns, strict=True)
    ]


def _known_fields(record: LoggedVisit | LoggedRow) -> dict[str, Any]:
    defaults = record._field_defaults
    return {
        key: value
        for key, value in record._asdict().items()
        if key not in defaults or value != defaults[key]
    }
