"""Which columns hold the stages of a job.

A name proposes a column, and its values must bear that out. They must be moments soon after the
call, unlike a duration such as 5:01, and the stages must follow in order.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import moments
from dispatch_gym.city.logs.moments import SLACK_MINUTES, TimeColumns, TimedSample
from dispatch_gym.city.logs.options import NO_COLUMN, STAGES, LogOptions, flag
from dispatch_gym.core.types import Array
from dispatch_gym.io import numbers, timestamps
from dispatch_gym.io.tables import Table, words

LONGEST_JOB_MINUTES = 720
_SOON_MINUTES, _STEADY_MINUTES, _DAY, _YEAR = 180, 15, 1440, 525_600
_RARE = 0.01  # of the rows; by chance, one in 1,440 is at midnight
_FEWEST_TO_COMPARE, _MOST_CANDIDATES = 5, 3
# Where two stages are out of order, the one with the plainer name and the greater use stays.
_TRUST = dict(zip(STAGES, (5, 1, 6, 2, 3, 4), strict=True))
_NOT_THE_FIRST = r"\b(second|2nd|third|3rd|last|eta|estimated|expected|target|due)\b"


class Stages(NamedTuple):
    columns: dict[str, TimeColumns]  # by stage
    notes: list[str]  # on guesses that the values did not bear out
    faults: list[str]  # the same for columns that the user named


class _Candidate(NamedTuple):
    stage: str
    time: TimeColumns
    name: str
    minutes: Array  # after the call, in each row of the sample


_Choices = dict[str, list[_Candidate | None]]  # by stage, the best first; None is to do without


def find_stages(table: Table, options: LogOptions, call_time: TimeColumns) -> Stages:
    """The column of each stage that the log has."""
    sample, found = TimedSample(table, call_time, options), Stages({}, [], [])
    given = {s: name for s, name in options.columns.items() if s in STAGES and name != NO_COLUMN}
    taken = {*call_time.clock, *call_time.date, *map(table.index, given.values())}
    choices: _Choices = {stage: [] for stage in STAGES}
    refusals: dict[str, list[str]] = {stage: [] for stage in STAGES}
    for column, name in enumerate(table.columns):
        stage = moments.stage_named(name)
        if stage and stage not in options.columns and column not in taken:
            candidate = _candidate(table, sample, stage, column)
            if not (fault := _fault(table, sample, candidate)):
                choices[stage].append(candidate)
            elif moments.kind_of(table, column) in ("both", "clock"):
                refusals[stage].append(f"{name} is not used for {flag(stage)}: {fault}.")
    for stage in STAGES:
        choices[stage] = [*_best_first(table, choices[stage])[:_MOST_CANDIDATES], None]
    for stage, name in given.items():
        choices[stage] = [candidate := _candidate(table, sample, stage, table.index(name))]
        if table.examples(candidate.time.clock[0]) and (fault := _fault(table, sample, candidate)):
            found.faults.append(f"{flag(stage)} names {candidate.name}, but {fault}. Name another.")
    chosen = _in_order(choices)
    found.columns.update({candidate.stage: candidate.time for candidate in chosen})
    for stage in (stage for stage in STAGES if stage not in found.columns):
        for left_out in filter(None, choices[stage]):
            rival = next(other for other in chosen if _are_out_of_order(left_out, other))
            refusals[stage].append(
                f"{left_out.name} is not used for {flag(stage)}: it is out of order with "
                f"{rival.name}. If the columns are mixed up, name each with its flag."
            )
        found.notes.extend(refusals[stage])
    found.notes.extend(_on_rivals(chosen, choices))
    if "on_scene" not in found.columns and "on_scene" not in options.columns:
        found.notes.extend(_on_unnamed(table, sample, taken))
    return found


def _on_rivals(chosen: list[_Candidate], choices: _Choices) -> Iterator[str]:
    """Notes on other columns that would do as well for a stage, but tell another time."""
    for used in chosen:
        for other in filter(None, choices[used.stage]):
            gaps = abs(other.minutes - used.minutes)
            fits = not any(_are_out_of_order(other, stage) for stage in chosen)
            if fits and 2 * (gaps > SLACK_MINUTES).sum() > np.isfinite(gaps).sum():
                yield f"{used.name} is used for {flag(used.stage)}, but {other.name} may be meant."


def _on_unnamed(table: Table, sample: TimedSample, taken: set[int]) -> Iterator[str]:
    """A note on columns whose values are those of stages, though their names do not say which."""
    names = [
        name
        for column, name in enumerate(table.columns)
        if column not in taken
        and not moments.stage_named(name)
        and moments.kind_of(table, column) in ("both", "clock")
        and not _fault(table, sample, candidate := _candidate(table, sample, "on_scene", column))
        and (candidate.minutes > SLACK_MINUTES).any()
    ]
    if names:
        yield (
            f"These columns have times soon after the call, but no known name: {', '.join(names)}. "
            f"If they are stages of a job, name them with {', '.join(map(flag, STAGES))}."
        )


def _candidate(table: Table, sample: TimedSample, stage: str, column: int) -> _Candidate:
    parsed = timestamps.parse(table.examples(column))
    days = (timestamps.days_since_1970(parsed, order) for order in ("dmy", "mdy"))
    dated = np.isfinite(np.fmax(*days)).sum()
    # A number such as 83310 is a clock time, though it could also count a spreadsheet's days.
    forms = [TimeColumns((column,))] * bool(dated or not len(parsed))
    if 2 * dated < len(parsed) or (dated and not np.nan_to_num(parsed["seconds"]).any()):
        clock = TimeColumns((column,), form="clock")
        at_midnight = clock.read(sample.rows)["seconds"] == 0
        is_common = at_midnight.all() or at_midnight.sum() > 2 + _RARE * len(at_midnight)
        forms.append(clock._replace(midnight_is_missing=bool(is_common)))
    candidates = (
        _Candidate(stage, time, table.columns[column], sample.minutes_to(time)) for time in forms
    )
    return max(candidates, key=lambda candidate: _is_within_a_job(candidate.minutes).sum())


def _is_within_a_job(minutes: Array) -> Array:
    return (minutes >= -SLACK_MINUTES) & (minutes <= LONGEST_JOB_MINUTES)


def _fault(table: Table, sample: TimedSample, candidate: _Candidate) -> str | None:
    """Why the column cannot be a stage, if it cannot."""
    cells, is_known = table.examples(candidate.time.clock[0]), np.isfinite(candidate.minutes)
    minutes = candidate.minutes[is_known]
    if not len(minutes):
        is_rare = moments.kind_of(table, candidate.time.clock[0]) == "both"
        return None if is_rare else "it has no times that can be read"
    if candidate.time.form == "moment":
        # A placeholder for "never", such as 1970-01-01, is years off.
        is_real, is_that_day = abs(minutes) < _YEAR, (minutes >= -SLACK_MINUTES) & (minutes < _DAY)
        if 2 * is_that_day.sum() > is_real.sum():
            return None
        if 2 * (minutes < 0).sum() > len(minutes):
            return "most of its times are before the call, or in another time zone (--timezone)"
        return "most of its times are over a day after the call"
    # A clock time moves with the time of the call, and a duration does not.
    on_the_clock = minutes + sample.seconds[is_known] / 60
    scatter, own_scatter = moments.scatter(minutes), moments.scatter(on_the_clock)
    follows = scatter < own_scatter / 2 and len(minutes) > 2 and np.median(minutes) > -SLACK_MINUTES
    is_soon = -SLACK_MINUTES <= np.median(minutes) <= _SOON_MINUTES
    is_steady = len(minutes) < _FEWEST_TO_COMPARE or scatter <= max(own_scatter, _STEADY_MINUTES)
    is_numeric = all(map(numbers.is_number, cells))
    if follows or (is_soon and is_steady and not is_numeric):
        return None
    return f"its values, such as {cells[0][:30]!r}, are durations or other times, not this moment"


def _best_first(table: Table, candidates: list[_Candidate | None]) -> list[_Candidate]:
    real = [candidate for candidate in candidates if candidate]
    counts = {c.name: np.count_nonzero(_is_within_a_job(c.minutes)) for c in real}
    return sorted(
        real,
        key=lambda c: (
            moments.is_remark(table, c.time.clock[0]),
            bool(re.search(_NOT_THE_FIRST, words(c.name))),
            2 * counts[c.name] < max(counts.values()),
        ),
    )


def _in_order(choices: _Choices) -> list[_Candidate]:
    """One choice for each stage, with the fewest pairs out of order and the most trust."""
    candidates = [candidate for options in choices.values() for candidate in options if candidate]
    clashes = {
        (first.name, second.name)
        for first, second in itertools.combinations(candidates, 2)
        if _are_out_of_order(first, second)
    }

    def merit(chosen: list[_Candidate]) -> tuple[int, int, int]:
        pairs = itertools.combinations((candidate.name for candidate in chosen), 2)
        return -len(clashes.intersection(pairs)), len(chosen), sum(_TRUST[c.stage] for c in chosen)

    every = itertools.product(*choices.values())
    return max(([c for c in chosen if c] for chosen in every), key=merit)


def _are_out_of_order(one: _Candidate, other: _Candidate) -> bool:
    """Whether the later stage comes first in most rows that have both."""
    first, second = sorted((one, other), key=lambda c: list(STAGES).index(c.stage))
    has_both = _is_within_a_job(first.minutes) & _is_within_a_job(second.minutes)
    gaps = (second.minutes - first.minutes)[has_both]
    return one.stage != other.stage and bool(2 * (gaps <= -SLACK_MINUTES).sum() > len(gaps))
