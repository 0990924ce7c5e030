"""An instance from two tables that a person would type: units, and incidents."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import Table, TableFile, is_blank, words
from dispatch_gym.rescue.instance import DEFAULT_SPEED, MAX_INCIDENTS, MAX_UNITS
from dispatch_gym.roads import geometry

SEVERITY_WORDS = {
    "low": 1,
    "guarded": 2,
    "elevated": 3,
    "medium": 3,
    "high": 4,
    "severe": 5,
    "critical": 5,
}
_MORE_WORDS = r"( \w+)*"
_COLUMNS = {  # patterns for the names of each role's column, the likeliest first
    "name": ("name|unit|incident|id", ".*(name|id)"),
    "lat": ("lat|latitude",),
    "lon": ("lon|lng|long|longitude",),
    "x": ("(x|east|easting)( km| m)?",),
    "y": ("(y|north|northing)( km| m)?",),
    "place": ("place|location|position|coordinates",),
    "capabilities": ("capabilit(y|ies)|skills?", "type"),
    "needs": ("needs?|requires?|requirements?", "capabilit(y|ies)|skills?|type"),
    "severity": ("severity|weight",),
    "duration": (f"(duration|processing|minutes){_MORE_WORDS}",),
    "deadline": (f"deadline{_MORE_WORDS}",),
    "reported": (f"reported{_MORE_WORDS}",),
}
_NUMERIC_ROLES = ("lat", "lon", "x", "y", "severity", "duration", "deadline", "reported")
_HOURS_AND_MINUTES = re.compile(r"(\d+)\s*[:h]\s*(\d\d)(?::(\d\d)|\s*m\w*)?")
_TIME_UNIT = re.compile(r"\s*(?:(?P<hours>h|hrs?|hours?)|(?P<minutes>m|mins?|minutes?))?\.?$", re.I)
_BETWEEN_COORDINATES = re.compile(r"\s*;\s*|,?\s+|,(?=[^,]*\.)")


def read_tables(
    units: PathLike, incidents: PathLike, speed: float = DEFAULT_SPEED
) -> dict[str, Any]:
    """Read a table of units and a table of incidents, given in either order.

    Args:
        units: A table with each unit's name, place and capabilities.
        incidents: A table with each incident's name, place, severity, needs and duration, and
            perhaps its deadline and when it was reported.
        speed: Of all units along straight lines, in km/h.

    Returns:
        The content of an instance file, for `read_instance`. Its times are in minutes.
    """
    speed = validation.number("--speed", speed, 0.1, 10_000)
    unit_table = _RoleTable(units, "unit", MAX_UNITS)
    incident_table = _RoleTable(incidents, "incident", MAX_INCIDENTS)
    if unit_table.has("severity") and not incident_table.has("severity"):
        return read_tables(incidents, units, speed)
    starts, scenes = unit_table.places(), incident_table.places()
    if unit_table.in_degrees != incident_table.in_degrees:
        raise InputError("Give both tables' places in one way: lat and lon, or x and y.")

    def minutes_to_scenes(origins: Array) -> Array:
        if unit_table.in_degrees:
            return geometry.straight_km(origins[:, None], scenes) / speed * 60
        return np.linalg.norm(origins[:, None] - scenes, axis=-1) / speed * 60

    needs, capabilities = incident_table.lists("needs"), unit_table.lists("capabilities")
    _warn_of_misspellings(capabilities, needs)
    content = {
        "units": unit_table.names,
        "incidents": incident_table.names,
        "severity": incident_table.severities().tolist(),
        "requires": needs,
        "capabilities": capabilities,
        "processing": np.tile(incident_table.minutes("duration"), (len(starts), 1)),
        "travel": minutes_to_scenes(scenes),
        "start_travel": minutes_to_scenes(starts),
    }
    for role in filter(incident_table.has, ("deadline", "reported")):
        minutes = incident_table.minutes(role, may_be_blank=True).tolist()
        content[role] = [None if np.isnan(minute) else minute for minute in minutes]
    return content


def _warn_of_misspellings(capabilities: list[list[str]], needs: list[list[str]]) -> None:
    needed = set[str]().union(*needs)
    for unused in sorted(set[str]().union(*capabilities) - needed):
        for likely in difflib.get_close_matches(unused, needed, 1, 0.75):
            warnings.warn(f"No incident needs {unused!r}. Is it meant as {likely!r}?", stacklevel=1)


class _RoleTable:
    """A table of units or incidents, whose columns are asked for by their role in `_COLUMNS`."""

    def __init__(self, path: PathLike, what: str, max_rows: int) -> None:
        self._table = Table(
            TableFile(path, what),
            wide_row_fix="Join a list with +, as in fire+medical, or put it in quotes.",
        )
        self._rows = self._table.all_rows(max_rows)
        cells = self._cells("name") if self.has("name") else [""] * len(self._rows)
        self.names = [cell or f"{what} {number}" for number, cell in enumerate(cells, 1)]
        self.in_degrees = self.has("lat") or (self.has("place") and not self.has("x"))

    def has(self, role: str) -> bool:
        """Whether some column plays the role."""
        return bool(self._table.named(*_COLUMNS[role]))

    def places(self) -> Array:
        """Each row's longitude and latitude if `in_degrees`, or else its x and y in km."""
        if self.in_degrees:
            return self._degrees()
        if not self.has("x"):
            raise InputError(f"The {self._table.name} needs columns lat and lon, or x and y in km.")
        x, y = (self._checked(axis, self._numbers(axis, self._cells(axis))) for axis in "xy")
        return np.column_stack([x, y]) / (1000 if self._heading("x").endswith(" m") else 1)

    def severities(self) -> Array:
        """Each row's severity, from a number or one of `SEVERITY_WORDS`."""
        cells = [str(SEVERITY_WORDS.get(cell.lower(), cell)) for cell in self._cells("severity")]
        return self._checked("severity", self._numbers("severity", cells), low=0)

    def minutes(self, role: str, may_be_blank: bool = False) -> Array:
        """Each row's minutes, from such as 90, 90 min, 1.5 h, 1h30 or 1:30. A blank is NaN."""
        in_hours = re.search(r"\b(h|hrs?|hours?)\b", self._heading(role))
        amounts, minutes_a_unit = zip(
            *(_amount_and_unit(cell, 60 if in_hours else 1) for cell in self._cells(role)),
            strict=True,
        )
        minutes = self._numbers(role, amounts) * minutes_a_unit
        return self._checked(role, minutes, low=0, may_be_blank=may_be_blank)

    def lists(self, role: str) -> list[list[str]]:
        """Each row's list, from such as `fire+medical` or `Fire and medical`, in lower case."""
        lists = []
        for row, cell in enumerate(self._cells(role)):
            parts = re.split(r"[,;|+/&\n]|\band\b", unicodedata.normalize("NFKC", cell).casefold())
            lists.append([item for item in map(words, parts) if item])
            if not lists[-1]:
                raise self._error(row, f"has no {role}. Add some, or remove it.")
        return lists

    def _degrees(self) -> Array:
        """Degrees have no thousands, so each cell is parsed by itself."""
        if self.has("lat"):
            roles, axes = ("lon", "lat"), [self._cells("lon"), self._cells("lat")]
        else:
            pairs = [_BETWEEN_COORDINATES.split(c.strip("()[] ")) for c in self._cells("place")]
            roles = ("place", "place")
            axes = [[pair[axis] if len(pair) == 2 else "" for pair in pairs] for axis in (1, 0)]
        places = np.column_stack(
            [
                self._checked(role, np.array(list(map(numbers.parse, cells))))
                for role, cells in zip(roles, axes, strict=True)
            ]
        )
        for row in np.flatnonzero(~geometry.is_on_globe(places)).tolist():
            raise self._error(row, "has a place off the globe. Are lat and lon swapped?")
        return places

    def _numbers(self, role: str, cells: Sequence[str]) -> Array:
        """NaN for a cell that is no number."""
        context = self._rows.cells_in(map(self._column, filter(self.has, _NUMERIC_ROLES)))
        return self._table.file.parse_numbers(
            cells, self._rows.lines, role, context=context, allow_others=True
        )

    def _checked(
        self, role: str, values: Array, low: float = -np.inf, may_be_blank: bool = False
    ) -> Array:
        cells = self._cells(role)
        for row in np.flatnonzero(~(np.isfinite(values) & (values >= low))).tolist():
            if not (may_be_blank and is_blank(cells[row])):
                wanted = "a number of at least 0" if low == 0 else "a number"
                raise self._error(row, f"has the {role} {cells[row]!r}. Give {wanted}.")
        return values

    def _column(self, role: str) -> int:
        for column in self._table.named(*_COLUMNS[role]):
            return column
        found = ", ".join(self._table.columns)
        raise InputError(f"The {self._table.name} needs a column {role}. It has: {found}.")

    def _heading(self, role: str) -> str:
        return words(self._table.columns[self._column(role)])

    def _cells(self, role: str) -> list[str]:
        return self._rows.column(self._column(role))

    def _error(self, row: int, problem: str) -> InputError:
        return self._table.file.error(self._rows.lines[row], f"{self.names[row]!r} {problem}")


def _amount_and_unit(cell: str, default_unit: float) -> tuple[str, float]:
    """A length of time as the text of a number, and the minutes that each 1 of it stands for."""
    if match := _HOURS_AND_MINUTES.fullmatch(cell):
        return "1", 60 * int(match[1]) + int(match[2]) + int(match[3] or 0) / 60
    unit = _TIME_UNIT.search(cell)
    assert unit  # it matches at the end of any text
    return cell[: unit.start()], 60 if unit["hours"] else 1 if unit["minutes"] else default_unit
