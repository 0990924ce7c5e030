"""Dates and clock times in any common spelling.

Cells with the same shape, such as `00/00/0000 0:00 pm`, have their numbers in the same places.
So each shape is matched once, and its cells are read together.
"""

import functools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from dispatch_gym.core.types import Array

_SHORT_WIDTH, _LONG_WIDTH = 32, 64  # characters of a cell that are read
_COMMON_SHAPES = 3
DAY = 86_400  # seconds
# Where `either_order` is set, `month` is the first number of the date and `day` the second.
# A year of 0 means no date. Seconds since midnight, and the offset from UTC, are NaN if absent.
TIMESTAMP = np.dtype(
    [(name, "i2") for name in ("year", "month", "day")]
    + [("either_order", "?"), ("seconds", "f4"), ("offset", "f4")]
)
_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "mar|m[aä]r|mrz|mrt",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckt]t|out",
    "nov",
    "d[eéi][cz]",
)
_NAME = rf"(?<![a-z])(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]*)\.?"
_YEAR, _DAY = "(?P<year>0000|00(?![0:]))", r"(?<![0:])(?P<day>00?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?<!0)(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)",
    rf"(?<![0:])(?P<month>00?)(?P<mark>[-/.]) ?(?P<day>00?)(?P=mark) ?{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    rf"{_DAY}[-/ ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    r"^(?P<year>0000)(?P<month>00)(?P<day>00)(?=$|[t ]|000000$|0000$)",
)
_HALF, _ZONE = r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?", r"\s*(?P<utc>z\b|utc|gmt)?"
_OFFSET = r"\s*(?:(?P<sign>[-+])(?P<east_hours>00?):?(?P<east_minutes>00)?(?!0))?"
_CLOCKS = (
    r"(?<!0)(?P<hour>00?)[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:]0+)?)?(?!0)",
    r"(?<![0.,])(?P<hour>00)(?P<minute>00)(?P<second>00)?(?![0.,])",
    r"(?<!0)(?P<hour>00?)(?=\s*[ap]\.?m\b)",
)
_FIRST_YEAR = 1950
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(int)
_COUNTS = {  # seconds a unit, and the seconds from the count's zero to 1970
    r"00000([.,]0+)?": (DAY, 25_569 * DAY),  # a spreadsheet's days
    r"0{10}([.,]0+)?": (1, 0),
    r"0{13}": (0.001, 0),
}


def parse(cells: Sequence[str]) -> Array:
    """A `TIMESTAMP` record for each cell, with whichever of date, time and offset it has.

    Whether 03/04 is in March or April is left open here, since only a whole file can tell.
    """
    timestamps = np.zeros(len(cells), TIMESTAMP)
    timestamps["seconds"] = timestamps["offset"] = np.nan
    if not len(cells):
        return timestamps
    letter: np.dtype
    try:
        texts, letter = np.array(cells, f"S{_SHORT_WIDTH}"), np.dtype(np.uint8)
        fits = not texts.view(letter)[_SHORT_WIDTH - 1 :: _SHORT_WIDTH].any()
    except UnicodeEncodeError:
        fits = False
    if not fits:
        texts, letter = np.array(cells, f"U{_LONG_WIDTH}"), np.dtype(np.uint32)
    letters = texts.view(letter).reshape(len(cells), -1)
    digits = letters - letter.type(ord("0"))
    shapes = letters - digits * (digits < 10)  # each digit becomes a 0
    for rows in _rows_by_shape(shapes.view(np.uint64).T.copy()):
        if shape := "".join(map(chr, shapes[rows[0]].tolist())).rstrip("\0").lower():
            parsed = _parse_shape(
                shape, digits.take(rows, axis=0), texts.take(rows), timestamps.take(rows)
            )
            timestamps.put(rows, parsed)
    return timestamps


def _rows_by_shape(columns: Array) -> Iterator[Array]:
    """The rows of each distinct shape. The first few are picked off, which beats sorting."""
    left = np.ones(columns.shape[1], bool)
    for _ in range(_COMMON_SHAPES):
        same = (columns == columns[:, left.argmax(), None]).all(axis=0)
        yield np.flatnonzero(same)
        if not (left := left & ~same).any():
            return
    order = np.flatnonzero(left)[np.lexsort(columns[:, left])]
    yield from np.split(order, np.flatnonzero(np.diff(columns[:, order]).any(axis=0)) + 1)


def _parse_shape(shape: str, digits: Array, texts: Array, timestamps: Array) -> Array:
    """Fill in and return the `timestamps` of cells that all have this shape."""

    def number(match: re.Match[str], name: str) -> Array:
        start, end = match.span(name) if match.groupdict().get(name) else (0, 0)
        value = np.zeros(len(digits), np.int32)
        for place in range(start, end):
            value = value * 10 + digits[:, place].astype(np.int32)
        return value

    for pattern, (unit, zero) in _COUNTS.items():
        if re.fullmatch(pattern, shape.strip()):
            seconds = np.round(
                np.char.replace(texts.astype(str), ",", ".").astype(float) * unit - zero
            )
            return _from_seconds(seconds, np.nan if zero else 0, timestamps)
    date, clock = _match(shape)
    if date:
        timestamps["year"], timestamps["day"] = number(date, "year"), number(date, "day")
        timestamps["year"] += 2000 * (len(date["year"]) == 2)
        timestamps["either_order"] = "mark" in date.groupdict()
        name = date.groupdict().get("name")
        timestamps["month"] = _month(name) if name else number(date, "month")
    if clock:
        hour, minute, second = (number(clock, name) for name in ("hour", "minute", "second"))
        valid = (hour <= 24) & (minute < 60) & (second <= 60)
        if clock["half"]:
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (clock["half"] == "p"))
        timestamps["seconds"] = np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
        if clock["sign"] or clock["utc"]:
            east = number(clock, "east_hours") * 3600 + number(clock, "east_minutes") * 60
            timestamps["offset"] = -east if clock["sign"] == "-" else east
    return timestamps


@functools.lru_cache(maxsize=4096)
def _match(shape: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    """Where a shape has its date, and where its clock time."""
    dates = filter(None, (re.search(pattern, shape) for pattern in _DATES))
    date = min(dates, key=re.Match.start, default=None)  # 23.59.00 after a date is no date
    if date:
        shape = shape[: date.start()] + " " * len(date[0]) + shape[date.end() :]
    clocks = (re.search(pattern + _HALF + _ZONE + _OFFSET, shape) for pattern in _CLOCKS)
    return date, next(filter(None, clocks), None)


def _month(name: str) -> int:
    return next(n for n, pattern in enumerate(_MONTHS, 1) if re.match(pattern, name))


def _from_seconds(seconds: Array, offset: float, timestamps: Array) -> Array:
    days = (seconds // DAY).astype("M8[D]")
    months = days.astype("M8[M]")
    timestamps["year"], timestamps["month"] = (
        months.astype(int) // 12 + 1970,
        months.astype(int) % 12 + 1,
    )
    timestamps["day"] = (days - months).astype(int) + 1
    timestamps["seconds"], timestamps["offset"] = seconds % DAY, offset
    return timestamps


def days_since_1970(timestamps: Array, date_order: str) -> Array:
    """Each timestamp's day, or NaN if there is no such day. `date_order` is dmy, mdy or ymd."""
    year, month, day = (timestamps[name].astype(np.int32) for name in ("year", "month", "day"))
    either_order = timestamps["either_order"]
    if date_order == "dmy":
        month, day = np.where(either_order, day, month), np.where(either_order, month, day)
    elif date_order == "ymd":
        year, month, day = np.where(
            either_order, [2000 + month, day, year % 100], [year, month, day]
        )
    index = (year - _FIRST_YEAR) * 12 + month - 1
    valid = (index >= 0) & (index < len(_MONTH_STARTS) - 1) & (month >= 1) & (month <= 12)
    days = _MONTH_STARTS[index * valid] + day - 1
    return np.where(valid & (day >= 1) & (days < _MONTH_STARTS[index * valid + 1]), days, np.nan)
