"""What a plan may hold: changes from today, in the names of the user's own files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from dispatch_gym.city.workings.settings import Names, Share, Text, Workings
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import config, schema
from dispatch_gym.io.schema import Number, Schema

PLAN_FORMAT = 1
MAX_DEMAND, MAX_MINUTES, MAX_CHANGES = 10, 720, 1_000


AddedMinutes = Annotated[Number, Field(ge=-MAX_MINUTES, le=MAX_MINUTES)]
Changes: Any = Field(default_factory=list, max_length=MAX_CHANGES)


class Hours(Schema):
    start: Text | None = None
    end: Text | None = None
    days: Text | list[str] | None = None


class Addition(Hours):
    station: Text
    unit: Text | None = None  # its name
    type: Text = ""


class Move(Hours):
    unit: Text
    station: Text | None = None
    type: Text | None = None
    hours_later: Annotated[Number, Field(ge=-24, le=24)] | None = None  # for each of its shifts


class Opening(Schema):
    name: Text
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    zone: Text | None = None  # a code of the city's table of zones, in place of those


class Plan(Workings):
    """It changes only those of the city's workings that it is given."""

    demand: Annotated[Number, Field(ge=0.01, le=MAX_DEMAND)] = 1.0
    handover_minutes: AddedMinutes = 0.0
    scene_minutes: AddedMinutes = 0.0
    add: list[Addition] = Changes
    remove: list[Text] = Changes
    move: list[Move] = Changes
    open: list[Opening] = Changes
    close: list[Text] = Changes
    # By the hospital that is nearest to the call: the share of patients who go to each.
    destinations: dict[Text, dict[Text, Share]] = Field(default_factory=dict)
    close_hospitals: Names = Field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """What `read_plan` takes. A part that is turned off is None here, and false there."""
        off = (part for part in sorted(self.model_fields_set) if getattr(self, part) is None)
        return {**super().as_dict(), **dict.fromkeys(off, False)}

    @property
    def is_today(self) -> bool:
        """Whether it asks for no change. To turn a part off is one."""
        return self == Plan() and not self.model_fields_set & Workings.model_fields.keys()


def read_plan(given: Any) -> Plan:
    """Check a dict, or read a TOML file."""
    if isinstance(given, str | os.PathLike):
        content = config.read_toml(Path(given), "plan")
        try:
            return schema.parse(Plan, content, "plan key")
        except InputError as error:
            raise InputError(f"In {given}: {error}") from None
    if not isinstance(given, Mapping):
        raise InputError(
            f'plan must be a dict such as {{"demand": 1.1}}, or the path of a TOML file, '
            f"not {given!r}."
        )
    content = config.without_format(given, "plan", "this one")
    return schema.parse(Plan, content, "plan key")


def plan_toml(plan: Plan) -> str:
    """The text of a file that `read_plan` reads back."""
    import tomli_w

    return tomli_w.dumps({"format": PLAN_FORMAT, **plan.as_dict()})
