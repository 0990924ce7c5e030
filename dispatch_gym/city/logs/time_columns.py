"""Which columns say when a call came in, going by their names and their values."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import moments
from dispatch_gym.city.logs.moments import TimeColumns, TimedSample
from dispatch_gym.city.logs.options import NO_COLUMN, STAGES, LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps
from dispatch_gym.io.numbers import is_number, parse
from dispatch_gym.io.tables import Table, words

_RECEIVED_WORDS = ("receiv", "call|creat|incident|alarm|report|origin", "")
_BOOKKEEPING = "load|updat|modif|as of|export|birth|dob"
_AFTERWARDS = r"\b(end|ended|stop|last|total)\b|duration|elapsed|length|delay|interval|wait|process"
_OF_THE_CALL = (
    r"((call|incident|event|alarm|alm|cal|calendar|dispatch|response|entry|start|"
    r"(receiv|report|creat|occur|open)\w*) )?"
)
_PARTS = {  # the words for each part of a date or a time, and its highest value
    "year": ("year|yr|yyyy|jahr|jaar|année|annee|año|ano|anno|år|rok", 2100),
    "month": ("month|mo|mon|monat|maand|mois|mes|mês|mese", 12),
    "day": ("day|dd|day of (the )?month|tag|dag|jour|día|dia|giorno", 31),
    "hour": ("hour|hr|hh|hour of (the )?day|stunde|uur|heure|hora|ora", 24),
    "minute": ("minute|min|minuut|minuto", 59),
    "second": ("second|sec|ss|sekunde|seconde|segundo", 60),
}
_DATE_PARTS, _CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second")
_SPARSE = 0.75  # of the rows that the fullest column has a time for


class _Faults(NamedTuple):
    """What speaks against a column as the time of the call, the gravest first."""

    has_no_date: bool
    is_remark: bool
    is_bookkeeping: bool
    has_no_time_of_day: bool
    is_a_stage: bool
    is_constant: bool
    comes_later: bool
    stage: int
    is_sparse: bool
    name: int


def find_call_time(table: Table, options: LogOptions, notes: list[str]) -> TimeColumns:
    """The columns of the call's time. What is assumed goes in `notes`."""
    kinds = {column: moments.kind_of(table, column) for column in range(len(table.columns))}
    given_date = _given(table, options, "date", _DATE_PARTS)

    def with_date(clock: int) -> TimeColumns:
        if kinds[clock] in ("both", "date") and not given_date:
            return TimeColumns((clock,))
        date = given_date or _date_beside(table, clock, kinds)
        return TimeColumns((clock,), date, "clock" if date else "moment")

    def in_parts(clock: tuple[int, ...]) -> TimeColumns:
        return TimeColumns(clock, given_date or _date_beside(table, clock[0], kinds), "parts")

    if given := _given(table, options, "time", _CLOCK_PARTS):
        is_split = len(given) > 1 or given == _parts(table, _CLOCK_PARTS)[:1]
        return in_parts(given) if is_split else with_date(given[0])
    candidates = [with_date(c) for c, kind in kinds.items() if kind in ("both", "clock")]
    if clock_parts := _parts(table, _CLOCK_PARTS):
        candidates = [time for time in candidates if time.clock[0] not in clock_parts]
        candidates += [split] if (split := in_parts(clock_parts)).date else []
    if not candidates:
        dates = [table.columns[column] for column, kind in kinds.items() if kind == "date"]
        only = f" {dates[0]} has no time of day." if dates else ""
        raise InputError(
            f"The {table.name} has no column with the time of the call.{only} Name it with --time, "
            "and --date if the date is apart."
        )
    faults = _faults(table, options, candidates)
    best = min(candidates, key=faults.__getitem__)
    name = table.columns[best.clock[0]]
    if faults[best].has_no_date and kinds[best.clock[0]] == "clock":
        raise InputError(
            f"In the {table.name}, {name} has a time of day, but no column has the date. Name it "
            "with --date, or its three columns as in --date Year,Month,Day."
        )
    if faults[best].is_remark:
        notes.append(f"The call's time is taken from the text of {name}. --time names another.")
    elif faults[best].is_a_stage:
        if on_the_hour := _on_the_hour_before(table, options, kinds, best):
            return on_the_hour
        notes.append(
            f"No column says when a call was received, so responses count from {name}. --time "
            "names another."
        )
    return best


def _faults(
    table: Table, options: LogOptions, candidates: list[TimeColumns]
) -> dict[TimeColumns, _Faults]:
    samples = {time: TimedSample(table, time, options) for time in candidates}
    known = {time: np.isfinite(sample.seconds).sum() for time, sample in samples.items()}
    stages = {time: moments.stage_named(table.columns[time.clock[0]]) for time in candidates}
    seconds_of = {time: s.seconds[np.isfinite(s.seconds)] for time, s in samples.items()}
    scatters = {time: moments.scatter(s / 60) if len(s) else 0 for time, s in seconds_of.items()}
    faults = {}
    for time, sample in samples.items():
        name, stage = words(table.columns[time.clock[0]]), stages[time]
        seconds = seconds_of[time]
        # Durations such as 5:01 keep to a small part of the clock.
        is_narrow = time.form == "clock" and scatters[time] < max(scatters.values()) / 2
        to_stages = (sample.minutes_to(other) for other in candidates if stages[other])
        faults[time] = _Faults(
            has_no_date=not len(seconds),
            is_remark=moments.is_remark(table, time.clock[0]),
            is_bookkeeping=bool(re.search(_BOOKKEEPING, name)),
            has_no_time_of_day=is_narrow or _has_no_time_of_day(table, time),
            is_a_stage=stage is not None,
            is_constant=len(seconds) > 2 and not np.ptp(seconds),
            comes_later=bool(re.search(_AFTERWARDS, name)) or any(map(_is_before, to_stages)),
            stage=list(STAGES).index(stage) if stage else 0,
            is_sparse=known[time] < _SPARSE * max(known.values()),
            name=_name_rank(name, time),
        )
    return faults


def _on_the_hour_before(
    table: Table, options: LogOptions, kinds: dict[int, str | None], stage: TimeColumns
) -> TimeColumns | None:
    """A column that looks like mere dates, but which the stage follows soon in every row."""
    for column, name in enumerate(table.columns):
        time = TimeColumns((column,))
        is_dated = kinds[column] in ("both", "date") and _is_midnight(table, column)
        if is_dated and ":" in table.examples(column)[0] and not moments.stage_named(name):
            minutes = TimedSample(table, time, options).minutes_to(stage)
            minutes = minutes[np.isfinite(minutes)]
            if len(minutes) and ((minutes >= 0) & (minutes < 60)).all():
                return time
    return None


def _name_rank(name: str, time: TimeColumns) -> int:
    if time.form == "parts":  # these are often derived from a fuller column
        return len(_RECEIVED_WORDS)
    return next(rank for rank, pattern in enumerate(_RECEIVED_WORDS) if re.search(pattern, name))


def _has_no_time_of_day(table: Table, time: TimeColumns) -> bool:
    """Whether the times are whole hours, or mere dates."""
    if time.form == "parts":
        return len(time.clock) == 1
    return time.form == "moment" and _is_midnight(table, time.clock[0])


def _is_before(minutes: Array) -> bool:
    return bool(2 * (minutes < -moments.SLACK_MINUTES).sum() > np.isfinite(minutes).sum())


def _given(table: Table, options: LogOptions, role: str, parts: tuple[str, ...]) -> tuple[int, ...]:
    """The column that the user names, or those that hold the `parts`, in that order."""
    name = options.columns.get(role, NO_COLUMN)
    if name == NO_COLUMN:
        return ()
    try:
        return (table.index(name),)
    except InputError:
        if "," not in name:
            raise
    columns = tuple(table.index(part.strip()) for part in name.split(","))
    if len(columns) != len(parts) and (role, len(columns)) != ("time", 2):
        raise InputError(f"--{role} takes one column, or those of {','.join(parts)}.")
    by_name = _parts(table, parts)
    return by_name if sorted(by_name) == sorted(columns) else columns


def _parts(table: Table, parts: tuple[str, ...]) -> tuple[int, ...]:
    """The columns that hold these parts, up to the first that the table lacks."""
    found = []
    for part in parts:
        names, highest = _PARTS[part]
        pattern = f"{_OF_THE_CALL}({names})( of call| no| num| number| name)?"
        column = next((c for c in table.named(pattern) if _holds(table, c, part, highest)), None)
        if column is None:
            break
        found.append(column)
    return tuple(found)


def _holds(table: Table, column: int, part: str, highest: int) -> bool:
    cells = table.examples(column)
    if part == "month" and not any(map(is_number, cells)):
        named = timestamps.parse([f"2000-{cell}-1" for cell in cells])
        return bool(cells and named["month"].all())
    values = np.array(list(map(parse, cells)))
    fits = (values >= 0) & (values <= highest) & (values % 1 == 0)
    # Many days that never pass 7 are those of the week.
    is_weekday = part == "day" and _is_weekday(table, values)
    return bool(cells) and fits.mean() > 0.9 and not is_weekday


def _is_weekday(table: Table, days: Array) -> bool:
    months = (table.examples(column) for column in table.named(f".*({_PARTS['month'][0]})"))
    return len(days) > 30 and days.max() <= 7 and any(len(set(cells)) > 1 for cells in months)


def _date_beside(table: Table, clock: int, kinds: dict[int, str | None]) -> tuple[int, ...]:
    """The column of dates whose name goes best with the clock's, or else year, month and day."""
    dates = [
        column
        for column, kind in kinds.items()
        if column != clock and (kind == "date" or (kind == "both" and _is_midnight(table, column)))
    ]
    matcher = difflib.SequenceMatcher(b=words(table.columns[clock]))

    def is_bookkeeping(column: int) -> bool:
        return bool(re.search(_BOOKKEEPING, words(table.columns[column])))

    def likeness(column: int) -> tuple[bool, float]:
        matcher.set_seq1(words(table.columns[column]))
        return not is_bookkeeping(column), matcher.ratio()

    if all(map(is_bookkeeping, dates)) and len(parts := _parts(table, _DATE_PARTS)) == 3:
        return parts
    return (max(dates, key=likeness),) if dates else ()


def _is_midnight(table: Table, column: int) -> bool:
    """Whether times are mostly midnight, or all a midnight in UTC, in summer and in winter."""
    seconds = timestamps.parse(table.examples(column))["seconds"]
    hours = np.unique(seconds) / 3600
    is_shifted = len(seconds) > 5 and len(hours) <= 2 and all(hours % 1 == 0) and hours[-1] <= 12
    return bool(is_shifted or (seconds == 0).mean() > 0.5)
