"""An instance from two tables that a person would type: units, and incidents."""

import difflib
import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.sheets import Sheet, is_blank, words
from dispatch_gym.io.tables import loose_number
from dispatch_gym.rescue.instance import MAX_INCIDENTS, MAX_UNITS
from dispatch_gym.roads.geometry import straight_km

USUAL_SPEED = 30.0  # km/h, along straight lines
LEVELS = {"low": 1, "guarded": 2, "elevated": 3, "medium": 3, "high": 4, "severe": 5, "critical": 5}
_MINUTES = r"( \w+)*"
_COLUMNS = {
    "name": ("name|unit|incident|id", ".*(name|id)"),
    "lat": ("lat|latitude",),
    "lon": ("lon|lng|long|longitude",),
    "x": ("(x|east|easting)( km| m)?",),
    "y": ("(y|north|northing)( km| m)?",),
    "place": ("place|location|position|coordinates",),
    "capabilities": ("capabilit(y|ies)|skills?", "type"),
    "needs": ("needs?|requires?|requirements?", "capabilit(y|ies)|skills?|type"),
    "severity": ("severity|weight",),
    "duration": (f"(duration|processing|minutes){_MINUTES}",),
    "deadline": (f"deadline{_MINUTES}",),
    "reported": (f"reported{_MINUTES}",),
}


class Table:
    def __init__(self, path: PathLike, what: str, most: int) -> None:
        self.sheet, self.what = Sheet(path, what), what
        self.rows = self.sheet.sample
        if len(self.rows) > most:
            raise InputError(f"The {self.sheet.name} is over the limit of {most:,} rows.")
        for reason in self.sheet.skipped:
            raise InputError(
                f"The {self.sheet.name} has a row with {reason}. Join a list with +, as in "
                "fire+medical, or put it in quotes."
            )
        cells = self.cells("name") if self.has("name") else [""] * len(self.rows)
        self.names = [cell or f"{what} {number}" for number, cell in enumerate(cells, 1)]

    def has(self, role: str) -> bool:
        return bool(self.sheet.named(*_COLUMNS[role]))

    def column(self, role: str) -> int:
        if not self.has(role):
            found = ", ".join(self.sheet.columns)
            raise InputError(f"The {self.sheet.name} needs a column {role}. It has: {found}.")
        return self.sheet.named(*_COLUMNS[role])[0]

    def cells(self, role: str) -> list[str]:
        column = self.column(role)
        return [row[column].strip() for row in self.rows]

    def numbers(
        self, role: str, read: Callable[[str], float] = loose_number, blank: Any = ...
    ) -> list[Any]:
        values = []
        for name, cell in zip(self.names, self.cells(role), strict=True):
            if blank is not ... and is_blank(cell):
                values.append(blank)
            elif math.isfinite(value := read(cell)) and (value >= 0 or read is loose_number):
                values.append(value)
            else:
                raise InputError(
                    f"In the {self.sheet.name}, {name!r} has the {role} {cell!r}. Give a number."
                )
        return values

    def minutes(self, role: str, blank: Any = ...) -> list[Any]:
        in_hours = re.search(r"\b(h|hrs?|hours?)\b", words(self.sheet.columns[self.column(role)]))
        return self.numbers(role, lambda cell: _minutes(cell, 60 if in_hours else 1), blank)

    def lists(self, role: str) -> list[list[str]]:
        lists = []
        for name, cell in zip(self.names, self.cells(role), strict=True):
            parts = re.split(r"[,;|+/&\n]|\band\b", unicodedata.normalize("NFKC", cell).casefold())
            lists.append([own for part in parts if (own := words(part))])
            if not lists[-1]:
                raise InputError(
                    f"In the {self.sheet.name}, {name!r} has no {role}. Add some, or remove it."
                )
        return lists

    def places(self) -> tuple[Array, bool]:
        """And whether they are longitude and latitude, or else kilometres."""
        if self.has("lat"):
            places = np.column_stack([self.numbers("lon"), self.numbers("lat")])
        elif self.has("place") and not self.has("x"):
            places = np.column_stack([self.numbers("place", _of_pair(n)) for n in (1, 0)]) - 360
        elif self.has("x"):
            in_metres = words(self.sheet.columns[self.column("x")]).endswith(" m")
            return np.column_stack([self.numbers("x"), self.numbers("y")]) / (
                1000 if in_metres else 1
            ), False
        else:
            raise InputError(f"The {self.sheet.name} needs columns lat and lon, or x and y in km.")
        if (abs(places) > [180, 90]).any():
            raise InputError(
                f"The {self.sheet.name} has a place off the globe. Are lat and lon swapped?"
            )
        return places, True


def read_tables(units: PathLike, incidents: PathLike, speed: float = USUAL_SPEED) -> dict[str, Any]:
    speed = validation.number("--speed", speed, 0.1, 10_000)
    crews, work = Table(units, "unit", MAX_UNITS), Table(incidents, "incident", MAX_INCIDENTS)
    if crews.has("severity") and not work.has("severity"):
        return read_tables(incidents, units, speed)
    (starts, in_degrees), (scenes, alike) = crews.places(), work.places()
    if in_degrees != alike:
        raise InputError("Give both tables' places in one way: lat and lon, or x and y.")

    def minutes(here: Array) -> Array:
        if in_degrees:
            return straight_km(here[:, None], scenes) / speed * 60
        return np.linalg.norm(here[:, None] - scenes, axis=-1) / speed * 60

    needs, skills = work.lists("needs"), crews.lists("capabilities")
    needed = {need for own in needs for need in own}
    for skill in sorted({skill for own in skills for skill in own} - needed):
        for likely in difflib.get_close_matches(skill, needed, 1, 0.75):
            warnings.warn(f"No incident needs {skill!r}. Is it meant as {likely!r}?", stacklevel=1)
    return {
        "units": crews.names,
        "incidents": work.names,
        "severity": work.numbers("severity", lambda c: LEVELS.get(c.lower()) or loose_number(c)),
        "requires": needs,
        "capabilities": skills,
        "processing": np.tile(work.minutes("duration"), (len(starts), 1)),
        "travel": minutes(scenes),
        "start_travel": minutes(starts),
        **{role: work.minutes(role, None) for role in ("deadline", "reported") if work.has(role)},
    }


def _minutes(cell: str, bare: float) -> float:
    """Such as 90, 90 min, 1.5 h, 1h30 or 1:30."""
    if match := re.fullmatch(r"(\d+)\s*[:h]\s*(\d\d)(?::(\d\d)|\s*m\w*)?", cell):
        return 60 * int(match[1]) + int(match[2]) + int(match[3] or 0) / 60
    match = re.fullmatch(
        r"(.*?)\s*(?:(h|hrs?|hours?)|(m|mins?|minutes?))?\.?", cell.lower(), re.DOTALL
    )
    assert match
    return loose_number(match[1]) * (60 if match[2] else 1 if match[3] else bare)


def _of_pair(index: int) -> Callable[[str], float]:
    """Of `lat, lon`, raised by 360 so that it is not negative."""

    def read(cell: str) -> float:
        parts = re.split(r"\s*;\s*|,?\s+|,(?=[^,]*\.)", cell.strip("()[] "))
        return loose_number(parts[index]) + 360 if len(parts) == 2 else math.nan

    return read
