"""Lengths of time and speeds, in whichever unit a cell or its heading names."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io.text import to_half_width
from dispatch_gym.rescue.tables.columns import RoleTable

MIN_SPEED, MAX_SPEED = 0.1, 10_000  # km/h

_MINUTES_IN = {
    "h|hrs?|hours?": 60,
    "m|mins?|minutes?": 1,
    "s|secs?|seconds?": 1 / 60,
    "d|days?": 1440,
}
_KM_H_IN = {
    "km[ /]?(h|hr|per hour)|kmph|kph": 1,
    "mph|(mi|miles)[ /](h|per hour)": 1.609344,
    "knots?|kn|kts?": 1.852,
    "m[ /]s": 3.6,
    "km[ /]min": 60,
}
_HOURS_AND_MINUTES = (
    re.compile(r"(\d{1,9})\s*[:h]\s*(\d\d)(?::(\d\d)|\s*[mh]\w*)?"),
    re.compile(r"(\d{1,9})\s*(?:h|hrs?|hours?)\s*(\d\d?)\s*m\w*()", re.I),
)


def names_time_unit(table: RoleTable, role: str) -> bool:
    """Whether the heading says that the column holds lengths of time."""
    return _in_heading(table, role, _MINUTES_IN) is not None


def lengths_of_time(table: RoleTable, role: str, cells: Sequence[str]) -> Array:
    """The minutes in such as 90, 90 min, 1.5 h, 1h30 or 1:30. Any other cell gives NaN."""
    matches = [
        next(
            filter(None, (form.fullmatch(to_half_width(cell)) for form in _HOURS_AND_MINUTES)), None
        )
        for cell in cells
    ]
    plain = ["" if match else cell for match, cell in zip(matches, cells, strict=True)]
    minutes = _amounts(table, role, plain, _MINUTES_IN)
    for row, match in enumerate(matches):
        if match:
            minutes[row] = 60 * int(match[1]) + int(match[2]) + int(match[3] or 0) / 60
    return minutes


def read_speeds(table: RoleTable, default: float) -> Array:
    """Each unit's km/h, which is the default where none is given."""
    if not table.has("speed"):
        return np.full(len(table), default)
    speeds = _amounts(table, "speed", table.cells("speed"), _KM_H_IN)
    wanted = f"from {MIN_SPEED} to {MAX_SPEED:,} km/h, or a speed such as '25 mph'"
    table.check("speed", (speeds >= MIN_SPEED) & (speeds <= MAX_SPEED), wanted, may_be_blank=True)
    return np.where(np.isnan(speeds), default, speeds)


def _amounts(
    table: RoleTable, role: str, cells: Sequence[str], units: Mapping[str, float]
) -> Array:
    """Each cell's number, times the size of its own unit or else of the heading's."""
    texts, sizes = list(cells), np.full(len(cells), _in_heading(table, role, units) or 1.0)
    for unit, size in units.items():
        pattern = re.compile(rf"(.*\d)\s*(?:{unit})\.?", re.I)
        for row, cell in enumerate(cells):
            if match := pattern.fullmatch(cell):
                texts[row], sizes[row] = match[1], size
    return table.numbers(role, texts) * sizes


def _in_heading(table: RoleTable, role: str, units: Mapping[str, float]) -> float | None:
    heading = re.sub(r"\bh mm\b", "", table.heading(role))  # a format, and not a unit
    named = (size for unit, size in units.items() if re.search(rf"\b({unit})\b", heading))
    return next(named, None)
