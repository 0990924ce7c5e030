"""Columns of dates and times: what one seems to hold, and reading a moment from some."""

import re
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.io import cells as text_cells
from dispatch_gym.io import numbers, timestamps, timezones
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, words

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

SLACK_MINUTES = 1  # one column may have seconds that another lacks
_TIME_WORDS = "time|date|zeit|datum|heure|hora|fecha|\\bdt\\b|\\btm\\b|receiv|creat"
_BARE_CLOCK = r"(1899|1900)[-\d]+[ T]\S+|\d\d?([:.h]\d\d)*[-+:.,\d apmzutc]*"
# A column's stage is the first whose pattern its name matches.
_STAGE_WORDS = (
    ("available", r"avail|clear|clos|in ?service|complete|finish|free|\bclr\b|einsatzende"),
    ("en_route", "(depart|left|leav).* (station|base|quarters)"),
    ("left_scene", "depart|left|leav|(?<!arrived )(?<!arrival )to (the )?(hosp|dest)"),
    ("at_hospital", "hosp|destination|transport.*arr"),
    ("left_scene", "transport|convey"),
    ("en_route", r"en ?route|\benrt?\b|(mobile|respon\w+) to|ausrück|ausgerückt"),
    ("dispatched", r"(dispatch|assign|mobili[sz]|allocat)\w* to"),
    ("on_scene", r"scene|arriv|\barv\b|eintreff|ankunft|aankomst|ter plaatse|llegada"),
    ("en_route", r"respon|mobile\b"),
    ("dispatched", r"dispatch|assign|mobili[sz]|allocat|notif|\bdisp\b|alarmier"),
)
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0)?")  # a column of floats adds the .0
_DAY_FRACTION = re.compile(r"0[.,]0{3,}")


class TimeColumns(NamedTuple):
    """The columns in which one moment is written."""

    clock: tuple[int, ...]  # one column, or the hour and perhaps the minute and the second
    date: tuple[int, ...] = ()  # if it is apart: one column, or the year, the month and the day
    form: Literal["moment", "clock", "parts"] = "moment"  # of the clock; only a moment has a date
    midnight_is_missing: bool = False  # some logs write 00:00 for a stage that never came

    def read(self, rows: Rows) -> Array:
        """Each row's `TIMESTAMP`."""
        if self.form == "parts":
            hour, minute, second = [*(_whole(rows, c) for c in self.clock), *np.zeros((2, 1))][:3]
            parsed = timestamps.parse([""] * len(rows))
            is_valid = (hour <= 24) & (minute < 60) & (second <= 60)
            parsed["seconds"] = np.where(is_valid, 3600 * hour + 60 * minute + second, np.nan)
        elif self.form == "clock":
            parsed = timestamps.parse(_as_clocks(rows.cells(self.clock[0])))
            parsed["year"], parsed["either_order"] = 0, False  # a workbook adds a day in 1899
        else:
            parsed = timestamps.parse(rows.cells(self.clock[0]))
        if self.midnight_is_missing:
            parsed["seconds"][parsed["seconds"] == 0] = np.nan
        if self.date:
            dates = _dates(rows, self.date)
            for name in ("year", "month", "day", "either_order"):
                parsed[name] = dates[name]
        return parsed


class TimedSample:
    """A table's first rows, timed by some of their columns, to judge other columns against.

    The file's order of day and month is not known yet, so the one that reads best is taken.

    Attributes:
        rows: The rows, spread over the table's sample unless `every_row` is set.
        seconds: Each one's local time since 1970, or NaN.
    """

    def __init__(
        self, table: Table, time: TimeColumns, options: LogOptions, every_row: bool = False
    ) -> None:
        self.rows = table.sample if every_row else table.spread_sample()
        self._timezone = options.timezone
        parsed = time.read(self.rows)
        self._order = options.dates or max(
            ("mdy", "dmy"), key=lambda o: np.isfinite(timestamps.days_since_1970(parsed, o)).sum()
        )
        self._instants = timezones.instants(parsed, self._order, self._timezone)
        self.seconds = self._instants.local

    def minutes_to(self, other: TimeColumns) -> Array:
        """The minutes from each row's time to its other one. A clock time is the nearest such."""
        parsed = other.read(self.rows)
        minutes = timezones.minutes_after(self._instants, parsed, self._order, self._timezone)
        return np.where((parsed["year"] == 0) & (minutes > 720), minutes - 1440, minutes)


def kind_of(table: Table, column: int) -> str | None:
    """What a column's cells hold: a "date", a "clock" time, "both", or neither (None)."""
    cells, name = table.examples(column), words(table.columns[column])
    if not cells:
        return None
    parsed = timestamps.parse(cells)
    valid = [np.isfinite(timestamps.days_since_1970(parsed, order)) for order in ("dmy", "mdy")]
    has_date = np.logical_or(*valid).mean() > 0.5
    if not has_date:
        parsed = timestamps.parse(_as_clocks(text_cells.as_arrow(cells)))
    has_clock = np.isfinite(parsed["seconds"]).mean() > 0.5 and np.nanmax(parsed["seconds"]) > 0
    if 2 * sum(map(numbers.is_number, cells)) > len(cells):  # a bare number is a time only by name
        is_clock = re.search("time|zeit|heure|hora", name) and not stage_named(name)
        if not re.search(_TIME_WORDS, name) or not (has_date or is_clock):
            return None
    elif not has_date:
        clocks = sum(bool(re.fullmatch(_BARE_CLOCK, cell, re.IGNORECASE)) for cell in cells)
        if 2 * clocks <= len(cells) or not (re.search(_TIME_WORDS, name) or ":" in cells[0]):
            return None
    return ("both" if has_clock else "date") if has_date else "clock" if has_clock else None


def stage_named(name: str) -> str | None:
    """The stage of a job that a column's name speaks of, if any."""
    plain = words(name)
    if "receiv" in plain:
        return None
    return next((stage for stage, pattern in _STAGE_WORDS if re.search(pattern, plain)), None)


def scatter(minutes: Array) -> float:
    """How far times of day lie from their middle, at the median, round the clock."""
    turns = np.exp(2j * np.pi * minutes / 1440)
    return float(np.median(abs(np.angle(turns * turns.sum().conj())))) * 1440 / (2 * np.pi)


def is_remark(table: Table, column: int) -> bool:
    """Whether a column is free text, though that may have times in it."""
    cells = table.examples(column, 50)
    return 2 * sum(map(timestamps.is_only_a_time, cells)) <= len(cells)


def _as_clocks(cells: "pa.Array") -> text_cells.Cells:
    """Undo a spreadsheet's work: it drops the zeros of 0053, and stores noon as 0.5."""
    shapes, _ = text_cells.shapes(cells)
    has_fractions = any(map(_DAY_FRACTION.fullmatch, shapes))
    digits = [len(match[1]) for match in map(_WHOLE_NUMBER.fullmatch, shapes) if match]
    if not has_fractions and not digits:
        return cells
    width = 6 if {5, 6} & set(digits) else 4

    def clock(text: str) -> str:
        if has_fractions and 0 <= (days := numbers.parse(text)) < 1:
            minutes, seconds = divmod(round(days * timestamps.DAY), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        return match[1].zfill(width) if (match := _WHOLE_NUMBER.fullmatch(text)) else text

    texts, text_of_cell = text_cells.distinct(cells)
    return text_cells.as_arrow(list(map(clock, texts))).take(text_of_cell)


def _whole(rows: Rows, column: int) -> Array:
    values = numbers.parse_each(rows.cells(column))
    return np.where((values >= 0) & (values < 10_000), values // 1, np.nan)


def _dates(rows: Rows, columns: tuple[int, ...]) -> Array:
    if len(columns) == 1:
        return timestamps.parse(rows.cells(columns[0]))
    dates = timestamps.parse([""] * len(rows))
    year, month, day = (np.nan_to_num(_whole(rows, column), nan=-1) for column in columns)
    names, name_of_row = rows.distinct(columns[1])
    named = timestamps.parse([f"2000-{name}-1" for name in names])["month"][name_of_row]
    dates["year"] = np.where(year < 0, 0, year + 2000 * (year < 100))
    dates["month"], dates["day"] = np.where(month < 0, named, month), day
    return dates
