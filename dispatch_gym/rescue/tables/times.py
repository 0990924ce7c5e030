"""When incidents are reported and due, and units free: as minutes, or as clock times."""

import re
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io.tables import is_blank, words
from dispatch_gym.rescue import clock
from dispatch_gym.rescue.clock import DAY, Clock
from dispatch_gym.rescue.notes import listed, note
from dispatch_gym.rescue.tables import quantities
from dispatch_gym.rescue.tables.columns import RoleTable

LATE_HOUR = 6 * 60  # a report at this h:mm or later is a time of day
MAX_OVERDUE = 6 * 60  # a deadline further before its report than this is on the next day
SURPRISING_WAIT = 8 * 60  # for a time of day that is read as on the next day
SPREADSHEET_DAYS = (40_000, 70_000)  # with a fraction, such a number is a date and time
FIRST_UNIX_TIME = 1e9

_AT_ONCE = ("now", "yes", "y", "true", "available", "ready", "free", "immediately")
_WITHOUT_COLON = re.compile(r"([01]\d|2[0-3])\.?[0-5]\d( ?h(rs)?)?")


class _Column(NamedTuple):
    """A column of times. A cell such as 1:30 is both a length of time and a clock time."""

    table: RoleTable
    role: str
    cells: Array
    lengths: Array  # minutes, or NaN
    is_clock: Array

    @property
    def clock_times(self) -> list[str]:
        return self.cells[self.is_clock].tolist()


def read_times(
    units: RoleTable, incidents: RoleTable, start: str | None, may_find_start: bool
) -> tuple[dict[str, Array], str | None]:
    """The minutes of `reported`, `deadline` and `available`, and the clock time of minute 0.

    A blank is NaN, and a column that the tables lack is left out. If `may_find_start`, the first
    report stands in for a missing start.
    """
    owners = {"reported": incidents, "deadline": incidents, "available": units}
    columns = {role: _read(table, role) for role, table in owners.items() if table.has(role)}
    reports = columns["reported"].clock_times if "reported" in columns else []
    if start is None and may_find_start and reports and _are_times_of_day(columns):
        start = clock.earliest(reports)
        note(f"Minute 0 is {start}, the time of the first report. --start sets another.")
    if start is None:
        return {role: _without_clock(column) for role, column in columns.items()}, None
    every = [text for column in columns.values() for text in column.clock_times]
    plan_clock, minutes = Clock(start, every, reports), dict[str, Array]()
    for role, column in columns.items():
        minutes[role] = _by_clock(column, plan_clock, minutes.get("reported"))
    return minutes, plan_clock.start


def _read(table: RoleTable, role: str) -> _Column:
    cells = table.cells(role)
    if role == "available":
        if " " not in table.heading(role) and "1" in cells and set(cells) <= {"0", "1", ""}:
            table.note(
                f"{table.title(role)!r} is read as minutes. If 1 means yes, write yes and no."
            )
        cells = ["0" if words(cell) in _AT_ONCE else cell for cell in cells]
    lengths = quantities.lengths_of_time(table, role, cells)
    is_clock = clock.are_clock_times(cells)
    if quantities.names_time_unit(table, role):
        is_clock &= np.isnan(lengths)
    else:
        is_serial = (lengths > SPREADSHEET_DAYS[0]) & (lengths < SPREADSHEET_DAYS[1])
        is_count = (is_serial & (lengths[is_serial] % 1 > 0).any()) | (lengths > FIRST_UNIX_TIME)
        is_clock &= np.isnan(lengths) | (lengths <= DAY) | is_count
        is_clock &= [not re.match(r"\dh", cell) for cell in cells]  # 1h30, unlike 14h30
        filled = [cell for cell in cells if not is_blank(cell)]
        if filled and all(map(_WITHOUT_COLON.fullmatch, filled)):
            table.note(
                f"{table.title(role)!r} is read as lengths of time, such as {filled[0]!r}. If it "
                "holds times of day, write them like 14:30."
            )
    wanted = "minutes of at least 0, or a time such as 14:30 or 2026-03-04 14:30"
    table.check(role, is_clock | np.isfinite(lengths) & (lengths >= 0), wanted, may_be_blank=True)
    return _Column(table, role, np.array(cells, object), lengths, is_clock)


def _are_times_of_day(columns: dict[str, _Column]) -> bool:
    """Whether the reports show that h:mm is a time of day, though no start is given."""
    reports, deadlines = columns["reported"], columns.get("deadline")
    if any(not (column.lengths[column.is_clock] <= DAY).all() for column in columns.values()):
        return True
    if (reports.lengths[~reports.is_clock] > 0).any():
        return False
    passes_midnight = deadlines and (deadlines.lengths < reports.lengths)[deadlines.is_clock].any()
    return bool(passes_midnight or (reports.lengths >= LATE_HOUR).any())


def _without_clock(column: _Column) -> Array:
    table, role, cells, lengths, is_clock = column
    wanted = "--start too, the clock time of minute 0"
    table.check(role, ~is_clock | (lengths <= DAY), wanted)
    if is_clock.any():
        row = int(np.where(is_clock, lengths, -1).argmax())
        table.note(
            f"{table.title(role)!r} has {cells[row]}, which is read as {lengths[row]:g} minutes "
            "after the start. If it is a time of day, give --start, the clock time of minute 0."
        )
    return lengths


def _by_clock(column: _Column, plan_clock: Clock, reported: Array | None) -> Array:
    """The column's minutes. A time of day falls on the day that makes most sense for its role."""
    table, role, cells, lengths, is_clock = column
    minutes, is_undated = lengths.copy(), is_clock.copy()
    minutes[is_clock], is_dated = plan_clock.minutes(column.clock_times)
    is_undated[is_clock] = ~is_dated
    base = np.zeros(len(cells))
    if role == "reported":
        # The start is likelier than any report to be what ends the lull.
        first = clock.first_of_day(np.append(minutes[is_undated], 0), bias=2)
        window = base + (first - DAY if first else 0)
    elif role == "deadline":
        base = base if reported is None else np.nan_to_num(reported)
        window = base - MAX_OVERDUE
    else:
        window = base + np.clip(plan_clock.midnight - DAY, -DAY / 2, -MAX_OVERDUE)
    minutes = np.where(is_undated, window + (minutes - window) % DAY, minutes)

    is_far_ahead = (minutes - base > SURPRISING_WAIT) & (minutes >= plan_clock.midnight)
    is_long_past = minutes < -MAX_OVERDUE
    for rows, reading in ((is_far_ahead, "on the next day"), (is_long_past, "before the start")):
        if texts := listed(cells[rows & is_undated]):
            table.note(
                f"In {table.title(role)!r}, these are read as times {reading}: {texts}. If that "
                "is wrong, add the date, or write a length of time like '90 min'."
            )
    if role == "reported" and (early := np.flatnonzero(minutes < 0)).size:
        table.note(
            f"Reported before the start, by up to {-np.nanmin(minutes):,.0f} minutes, which count "
            f"as harm: {listed(table.names[row] for row in early)}."
        )
    return np.maximum(minutes, 0) if role == "available" else minutes
