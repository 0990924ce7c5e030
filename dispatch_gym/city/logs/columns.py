"""Guessing what a log's columns hold, from their names and contents."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import NO_COLUMN, STAGES, LogOptions
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps, timezones
from dispatch_gym.io.numbers import is_number
from dispatch_gym.io.tables import Table, words

# A column's stage is the first whose pattern its name matches.
_STAGE_WORDS = (
    ("available", "avail|clear|clos|in ?service|complete|finish|free"),
    ("left_scene", "depart|left|leav|to hosp|to dest"),
    ("at_hospital", "hosp|destination|transport.*arr"),
    ("left_scene", "transport|convey"),
    ("on_scene", "scene|arriv"),
    ("en_route", "en ?route|respon|mobile\\b"),
    ("dispatched", "dispatch|assign|mobili[sz]|allocat|notif"),
)
_RECEIVED_WORDS = ("receiv", "call|creat|incident|alarm|report|origin", "")
_BOOKKEEPING = "load|updat|modif|as of|export|birth|dob"
_TIME_WORDS = "time|date|zeit|datum|heure|hora|fecha|\\bdt\\b|\\btm\\b|receiv|creat"
_BARE_CLOCK = r"(1899|1900)[-\d]+ \S+|\d\d?([:.h]\d\d)*[-+:.,\d apmzutc]*"
_ROWS_COMPARED = 500
_NUMBER = "(number|num|no|nr|nbr|id|ref|key)"
_LABELS = {
    "id": (
        f"(.* )?(call|incident|event|cad|case|job|run|inc) ?{_NUMBER}",
        f"incident|call|{_NUMBER}",
    ),
    "priority": ("final priority", "(call )?priority", ".*(priorit|severity|urgency|acuity).*"),
    "type": (
        "((call|incident|event) ?)?type",
        "type of (call|incident)|nature.*|problem|(initial|final) call type",
    ),
    "unit": (f"(unit|vehicle|ambulance|resource|apparatus)( {_NUMBER}| name)?|call ?sign",),
    "unit_type": ("(unit|vehicle|resource|apparatus) ?type",),
}


class TimeColumns(NamedTuple):
    """The columns in which one instant is written."""

    clock: int
    date: int | None = None  # if it is not in the same column


def find_labels(table: Table, options: LogOptions) -> dict[str, int]:
    """The column of each label that the log has: id, priority, type, unit and unit_type."""
    found = {}
    for role, patterns in _LABELS.items():
        if role in options.columns:
            if options.columns[role] != NO_COLUMN:
                found[role] = table.index(options.columns[role])
            continue
        for column in table.named(*patterns):
            cells = table.examples(column)
            # Otherwise a code such as a call type's number would merge unrelated calls.
            if cells and (role != "id" or 5 * len(set(cells)) >= len(cells)):
                found[role] = column
                break
    return found


def find_times(table: Table, options: LogOptions) -> dict[str, TimeColumns]:
    """The columns of the call's `time`, and of each stage of a job that the log has."""
    kinds = {column: _time_kind(table, column) for column in range(len(table.columns))}
    dated = [column for column, kind in kinds.items() if kind == "date"]
    timed = [column for column, kind in kinds.items() if kind in ("both", "clock")]
    given = {role: table.index(name) for role, name in options.columns.items() if name != NO_COLUMN}
    stage_of = {column: _stage(table.columns[column]) for column in timed}

    def rank(column: int) -> tuple[bool, bool, int, int]:
        """The column that ranks lowest is most likely the time of the call."""
        name, stage = words(table.columns[column]), stage_of[column]
        hint = next(n for n, pattern in enumerate(_RECEIVED_WORDS) if re.search(pattern, name))
        unusable = kinds[column] == "clock" and not dated and "date" not in given
        order = list(STAGES).index(stage) + 1 if stage else 0
        return unusable, bool(re.search(_BOOKKEEPING, name)), order, hint

    clock = given.get("time", min(timed, key=rank, default=None))
    if clock is None:
        only = f" {table.columns[dated[0]]} has no time of day." if dated else ""
        raise InputError(
            f"The {table.name} has no column with the time of the call.{only} Name it with --time, "
            "and --date if the date is apart."
        )
    date = given.get("date")
    if date is None and kinds[clock] in ("clock", None) and dated:
        likeness = difflib.SequenceMatcher(b=words(table.columns[clock]))
        date = max(dated, key=lambda c: _likeness(likeness, table.columns[c]))
    found = {"time": TimeColumns(clock, date)}
    for column in (column for column, kind in kinds.items() if kind is None):
        if (stage := _stage(table.columns[column])) and _is_soon_after(table, column, clock):
            stage_of[column] = stage
    for stage in STAGES:
        guesses = (c for c in stage_of if stage_of[c] == stage and c != clock)
        chosen = given.get(stage) if stage in options.columns else next(guesses, None)
        if chosen is not None:
            found[stage] = TimeColumns(chosen)
    return found


def _is_soon_after(table: Table, column: int, call_column: int) -> bool:
    """Whether most of a column's cells are instants within a day after the call.

    That tells a stage written as a spreadsheet's or Unix count from any other number.
    """
    stage, call = (
        timezones.instants(timestamps.parse(table.sample[:_ROWS_COMPARED].column(c)), "mdy", None)
        for c in (column, call_column)
    )
    seconds = stage.local - call.local
    is_soon = (seconds >= 0) & (seconds < timestamps.DAY)
    return bool(2 * is_soon.sum() > np.isfinite(seconds).sum())


def _likeness(matcher: difflib.SequenceMatcher[str], name: str) -> tuple[bool, float]:
    """How well a date column's name goes with that of the clock column, which `matcher` holds."""
    matcher.set_seq1(words(name))
    return not re.search(_BOOKKEEPING, words(name)), matcher.ratio()


def _stage(name: str) -> str | None:
    """The stage of a job that a column's name speaks of, if any."""
    plain = words(name)
    if "receiv" in plain:
        return None
    return next((stage for stage, pattern in _STAGE_WORDS if re.search(pattern, plain)), None)


def _time_kind(table: Table, column: int) -> str | None:
    """What a column's cells hold: a "date", a "clock" time, "both", or neither (None)."""
    cells, name = table.examples(column), words(table.columns[column])
    if not cells:
        return None
    parsed = timestamps.parse(cells)
    valid = [np.isfinite(timestamps.days_since_1970(parsed, order)) for order in ("dmy", "mdy")]
    has_date = np.logical_or(*valid).mean() > 0.5
    has_clock = np.isfinite(parsed["seconds"]).mean() > 0.5 and np.nanmax(parsed["seconds"]) > 0
    if 2 * sum(map(is_number, cells)) > len(cells):  # a bare number is a time only by name
        is_clock = re.search("time|zeit|heure|hora", name) and not _stage(name)
        if not re.search(_TIME_WORDS, name) or not (has_date or is_clock):
            return None
    elif not has_date:
        clocks = sum(bool(re.fullmatch(_BARE_CLOCK, cell, re.IGNORECASE)) for cell in cells)
        if 2 * clocks <= len(cells) or not (re.search(_TIME_WORDS, name) or ":" in cells[0]):
            return None
    return ("both" if has_clock else "date") if has_date else "clock" if has_clock else None
