"""Dates and clock times in any common spelling. Cells of one shape are read together."""

import functools
import re

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io import cells as text_cells

_WIDTH = 64  # characters of a cell that are read
DAY = 86_400  # seconds
# Where `either_order` is set, `month` is the first number of the date and `day` the second.
# A year of 0 means no date. Seconds since midnight, and the offset from UTC, are NaN if absent.
TIMESTAMP = np.dtype(
    [(name, "i2") for name in ("year", "month", "day")]
    + [("either_order", "?"), ("seconds", "f4"), ("offset", "f4")],
    align=True,
)
_ABSENT = np.array([(0, 0, 0, False, np.nan, np.nan)], TIMESTAMP)
_WHOLE = np.complex128  # as wide as a record, which NumPy copies far more slowly than a number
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
_BESIDE_A_TIME = re.compile(
    r"\b((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]{1,3}[sd]?t|uhr|hrs|um|\w+/\w+)\b"
)
_FIRST_YEAR = 1950
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(int)
_COUNTS = {  # seconds a unit, and the seconds from the count's zero to 1970
    r"00000([.,]0+)?": (DAY, 25_569 * DAY),  # a spreadsheet's days
    r"0{10}([.,]0+)?": (1, 0),
    r"0{13}": (0.001, 0),
}


def parse(cells: text_cells.Cells) -> Array:
    """A `TIMESTAMP` record for each cell, with whichever of date, time and offset it has.

    Whether 03/04 is in March or April is left open here, since only a whole file can tell.
    """
    texts, timestamps = text_cells.as_arrow(cells), _absent(len(cells))
    for shape, rows, data in text_cells.by_shape(texts):
        if "0" in shape:
            parsed = _parse_shape(shape, data, _absent(len(rows)))
            timestamps.view(_WHOLE)[rows] = parsed.view(_WHOLE)
    return timestamps


def is_only_a_time(cell: str) -> bool:
    """Whether a cell is a date or a time and nothing else, unlike a remark that has one in it."""
    rest = _lower(re.sub("[0-9]", "0", cell))
    for match in filter(None, _match(rest[:_WIDTH])):
        rest = _blanked(rest, match)
    return not re.search(r"[^\W\d]{2}", _BESIDE_A_TIME.sub("", rest))


def _absent(count: int) -> Array:
    return np.full(count, _ABSENT.view(_WHOLE)[0]).view(TIMESTAMP)


def _lower(shape: str) -> str:
    """In lower case, with each character in its place."""
    return shape.replace("\u0130", "\u0131").lower()


def _blanked(shape: str, match: re.Match[str]) -> str:
    return shape[: match.start()] + " " * len(match[0]) + shape[match.end() :]


def _parse_shape(written: str, data: Array, timestamps: Array) -> Array:
    """Fill in and return the `timestamps` of cells of one shape, from their bytes."""
    shape = _lower(written[:_WIDTH])
    digits = np.ascontiguousarray(data.T[: 4 * _WIDTH]) - np.uint8(ord("0"))

    def number(match: re.Match[str], name: str) -> Array:
        start, end = match.span(name) if match.groupdict().get(name) else (0, 0)
        first = len(written[:start].encode())
        value: Array = np.zeros(len(data), np.int16)  # no part has over four digits
        for digit in digits[first : first + end - start]:
            value *= 10
            value += digit
        return value

    for pattern, (unit, zero) in _COUNTS.items():
        if re.fullmatch(pattern, shape.strip(" ")):
            counts = np.where(data == ord(","), ord("."), data).view(f"S{data.shape[1]}")
            seconds = np.round(counts.ravel().astype(float) * unit - zero)
            return _from_seconds(seconds, np.nan if zero else 0, timestamps)
    date, clock = _match(shape)
    if date:
        timestamps["year"] = number(date, "year") + 2000 * (len(date["year"]) == 2)
        timestamps["day"] = number(date, "day")
        timestamps["either_order"] = "mark" in date.groupdict()
        name = date.groupdict().get("name")
        timestamps["month"] = _month(name) if name else number(date, "month")
    if clock:
        hour, minute, second = (number(clock, name) for name in ("hour", "minute", "second"))
        valid = (hour <= 24) & (minute < 60) & (second <= 60)
        if clock["half"]:
            is_pm = clock["half"] == "p"
            hour += (hour < 12 if is_pm else hour == 12) * np.int16(12 if is_pm else -12)
        seconds = (hour * 60 + minute) * np.float32(60) + second
        timestamps["seconds"] = seconds if valid.all() else np.where(valid, seconds, np.nan)
        if clock["sign"] or clock["utc"]:
            east = (number(clock, "east_hours") * 60 + number(clock, "east_minutes")) * 60.0
            timestamps["offset"] = -east if clock["sign"] == "-" else east
    return timestamps


@functools.lru_cache(maxsize=4096)
def _match(shape: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    """Where a shape has its date, and where its clock time."""
    dates = filter(None, (re.search(pattern, shape) for pattern in _DATES))
    date = min(dates, key=re.Match.start, default=None)  # 23.59.00 after a date is no date
    if date:
        shape = _blanked(shape, date)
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
