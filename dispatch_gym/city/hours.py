"""Weekly hours of duty: from a start, an end and days as people write them, and back again."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from dispatch_gym.city.roster import DAY, WEEK
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.tables import is_blank

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS_OF_DAYS = {
    "daily|everyday|all(days|week)?": range(7),
    "weekdays?": range(5),
    "weekends?": range(5, 7),
}
_DAYS_FIX = 'Write days such as "Mon-Fri", "Sat, Sun", "weekdays" or "daily".'
_TIME_FIX = "Write a time such as 07:30 or 7:30 PM."
_NAMED_TIMES = {"noon": 720, "midday": 720, "midnight": 0}
# A workbook keeps a time as one on its day zero, and 24:00 as a length of one day.
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-0[01])[ t]")
_ONE_DAY = "1 day, 0:00:00"
_CLOCK = re.compile(
    r"(?P<hour>\d\d??)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:\.\d+)?))?)?(?:\.0)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs?|hours)?"
)
_DAY_FRACTION = re.compile(r"0\.\d{3,}")
_DECIMAL_HOURS = re.compile(r"\d\d?\.([1-9]|25|50|75)")
_HOUR_ON_A_DIAL = re.compile(r"[1-9]|1[0-2]")


def weekly_hours(start: str | None, end: str | None, days: str | Sequence[str] | None) -> Array:
    """Whether a shift covers each minute of the week, from Monday 00:00.

    With no start and end it lasts all day, and with no days it is daily. An end at or before the
    start is on the next day. A shift belongs to the day on which it starts.
    """
    first, length = start_and_length(start, end)
    is_on = np.zeros(WEEK, bool)
    for day in _weekdays(days):
        is_on[(day * DAY + first + np.arange(length)) % WEEK] = True
    return is_on


def start_and_length(start: str | None, end: str | None) -> tuple[int, int]:
    """The minute of the day at which a shift starts, and how many minutes it lasts."""
    start, end = _plain(start), _plain(end)
    if not start and not end:
        return 0, DAY
    if not start or not end:
        given, missing = ("a start", "end") if start else ("an end", "start")
        raise InputError(
            f"There is {given}, {start or end!r}, but no {missing}. Give both, or neither for "
            "all day."
        )
    first, last = _minute_of_day("start", start), _minute_of_day("end", end)
    if last < first and all(map(_HOUR_ON_A_DIAL.fullmatch, (start, end))):
        raise InputError(
            f"From {start} to {end} could be by day or by night. Add am and pm, or write "
            f"24-hour times such as {as_clock(first)} and {as_clock(last + DAY // 2)}."
        )
    return first, (last - first) % DAY or DAY


def as_shifts(is_on: Array) -> list[tuple[str, str, str]]:
    """Rows of start, end and days whose `weekly_hours` together cover just these minutes."""
    spans = stretches(np.asarray(is_on, bool))
    # A row lasts a day at most, so a longer stretch is cut: at midnight, or at its own hour.
    at_midnight = _rows(
        piece
        for start, end in spans
        for piece in _cut(start, end, DAY - start % DAY if end - start > DAY else DAY)
    )
    at_own_hour = _rows(piece for start, end in spans for piece in _cut(start, end, DAY))
    return min(at_midnight, at_own_hour, key=len)


def _plain(cell: object) -> str:
    """In lower case with single spaces, and empty if it is a word for a missing value."""
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).lower().split())
    return "" if cell is None or is_blank(text) else text


def _minute_of_day(what: str, written: str) -> int:
    """From 0 to `DAY`, to the nearest minute."""
    text = _DAY_ZERO.sub("", written).replace(_ONE_DAY, "24:00").replace(",", ".")
    if text in _NAMED_TIMES:
        return _NAMED_TIMES[text]
    if _DAY_FRACTION.fullmatch(text):  # a spreadsheet's time that has lost its format
        return round(float(text) * DAY)
    if _DECIMAL_HOURS.fullmatch(text):
        other = "a spreadsheet's part of a day" if float(text) < 1 else "hours and minutes"
        raise InputError(f"The {what} {written!r} could be decimal hours or {other}. {_TIME_FIX}")
    if match := _CLOCK.fullmatch(text):
        hour, half = int(match["hour"]), match["half"]
        is_possible = not half or hour <= 12 or half == "p"
        if half and hour <= 12:
            hour = hour % 12 + 12 * (half == "p")
        minute = 60 * hour + int(match["minute"] or 0) + (float(match["second"] or 0) >= 30)
        if is_possible and minute <= DAY:
            return minute
    if re.search(r"\d[-/.]\d+[-/.]\d{2}", text):
        raise InputError(
            f"The {what} {written!r} has a date, but hours repeat every week. Give the time "
            "alone, and the days of the week apart."
        )
    raise InputError(f"The {what} {written!r} is not a time of day. {_TIME_FIX}")


def _weekdays(days: str | Sequence[str] | None) -> set[int]:
    """The days that are meant, with Monday as 0."""
    is_list = isinstance(days, Sequence) and not isinstance(days, str)
    written = ", ".join(map(str, days or ())) if is_list else days
    text = _plain(written)
    if not text and not is_list:
        return set(range(7))
    if re.search(r"\d", text):
        raise InputError(
            f"The days {written!r} have numbers, which could count from Sunday or from Monday, "
            f"or be dates. {_DAYS_FIX}"
        )
    text = re.sub(r" ?(?:[-\u2010-\u2015−]|\b(?:to|through|thru)\b) ?", "-", text.replace(".", ""))
    text = re.sub(r"\b(every|all|week) (?=days?\b|week\b|ends?\b)", r"\1", text)
    parts = [part for part in re.split(r"[ ,;/|&+]", text) if part not in ("", "and")]
    if not parts:
        raise InputError(f"No day is given in {days!r}. {_DAYS_FIX}")
    return {day for part in parts for day in _span_of_days(part)}


def _span_of_days(text: str) -> Iterable[int]:
    """One day, a range such as fri-mon, or a word for several."""
    for pattern, group in _GROUPS_OF_DAYS.items():
        if re.fullmatch(pattern, text):
            return group
    names = text.split("-")
    ends = [_weekday(name) for name in names] if all(names) else []
    if len(ends) not in (1, 2) or len(set(ends)) < len(ends):
        raise InputError(f"The days {text!r} are not a range from one day to another. {_DAYS_FIX}")
    return [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]


def _weekday(name: str) -> int:
    stem = name.removesuffix("s") or name  # Mondays, Weds
    found = [day for day, full_name in enumerate(_DAYS) if full_name.startswith(stem)]
    if len(found) == 1:
        return found[0]
    if found:
        either = " or ".join(_DAYS[day].title() for day in found)
        raise InputError(f"The day {name!r} could be {either}. {_DAYS_FIX}")
    raise InputError(f"Unknown day {name!r}. {_DAYS_FIX}")


def stretches(is_on: Array) -> list[tuple[int, int]]:
    """The start and end of each run of True. One that wraps round ends beyond the last index."""
    if is_on.all():
        return [(0, len(is_on))]
    before = np.roll(is_on, 1)
    starts, ends = np.flatnonzero(is_on & ~before), np.flatnonzero(~is_on & before)
    if len(ends) and ends[0] < starts[0]:
        ends = np.append(ends[1:], ends[0] + len(is_on))
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def _cut(start: int, end: int, first_length: int) -> Iterable[tuple[int, int]]:
    """A stretch in pieces: the first of that length, and then a day at a time."""
    return itertools.pairwise([start, *range(start + first_length, end, DAY), end])


def _rows(pieces: Iterable[tuple[int, int]]) -> list[tuple[str, str, str]]:
    """One row for all the pieces that have the same times of day."""
    days: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(7, bool))
    for start, end in pieces:
        times = as_clock(start % DAY), as_clock(end % DAY or DAY)
        days[("", "") if times == ("00:00", "24:00") else times][start // DAY % 7] = True
    return [(*times, _as_days(is_worked)) for times, is_worked in days.items()]


def as_clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _as_days(is_worked: Array) -> str:
    if is_worked.all():
        return ""
    parts = []
    for first, end in stretches(is_worked):
        names = [_DAYS[day % 7][:3].title() for day in range(first, end)]
        parts += [f"{names[0]}-{names[-1]}"] if len(names) > 2 else names
    return ", ".join(parts)
