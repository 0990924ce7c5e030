"""From dates and clock times to moments: the order of day and month, offsets and clock changes."""

import datetime
import zoneinfo
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.timestamps import DAY, days_since_1970

_STEP = 900  # clocks change on a quarter of an hour
_EPOCH = datetime.datetime(1970, 1, 1)


class Moments(NamedTuple):
    """Seconds since 1970, NaN if unreadable."""

    local: Array  # as the wall clock shows them
    offset: Array  # of that clock from UTC; NaN if unknown

    @property
    def steady(self) -> Array:
        """Differences between these are real durations, as far as can be known."""
        return self.local - np.nan_to_num(self.offset)


def date_order(columns: list[Array], name: str) -> str | None:
    """What the dates of a file prove: dmy or mdy, "any" if it does not matter, else None."""
    first, second, year = (
        np.concatenate([stamps[name][stamps["either_order"]] for stamps in columns])
        for name in ("month", "day", "year")
    )
    day_first, month_first = np.count_nonzero(first > 12), np.count_nonzero(second > 12)
    if min(day_first, month_first) > 0.02 * max(day_first, month_first):
        raise InputError(
            f"The {name} mixes day-first and month-first dates. Correct them, or give --day-first "
            "or --month-first to drop the others."
        )
    if day_first and len(np.unique(year)) > 2 * len(np.unique(first)):
        raise InputError(f"The {name} may have the year first. Give --year-first or --day-first.")
    if day_first or month_first:
        return "dmy" if day_first > month_first else "mdy"
    return "any" if (first == second).all() else None


def moments(stamps: Array, dates: str, timezone: str | None) -> Moments:
    local = days_since_1970(stamps, dates) * DAY + stamps["seconds"]
    offset = stamps["offset"].astype(float)
    if timezone is None:
        return Moments(local, offset)
    zone, utc = _zone(timezone), local - offset
    stated = _offsets(utc, lambda t: t.replace(tzinfo=datetime.UTC).astimezone(zone))
    assumed = _offsets(local, lambda t: t.replace(tzinfo=zone))
    bare = np.isnan(offset)
    return Moments(np.where(bare, local, utc + stated), np.where(bare, assumed, stated))


def minutes_after(start: Moments, stamps: Array, dates: str, timezone: str | None) -> Array:
    """A time with no date is the next such time."""
    end = moments(stamps, dates, timezone)
    by_wall = end.local - start.local
    seconds = np.where(np.isnan(end.offset + start.offset), by_wall, end.steady - start.steady)
    if timezone is not None:  # in the hour that comes twice, the end may be in the second
        zone = _zone(timezone)
        later = end.local - _offsets(end.local, lambda t: t.replace(tzinfo=zone, fold=1))
        seconds = np.where(seconds < 0, later - start.steady, seconds)
    undated = (stamps["seconds"] - start.local) % DAY
    return np.where(stamps["year"] == 0, undated, seconds) / 60


def iso(local: float, offset: float) -> str:
    moment = _EPOCH + datetime.timedelta(seconds=local)
    if abs(offset) < DAY:
        moment = moment.replace(tzinfo=datetime.timezone(datetime.timedelta(seconds=offset)))
    return moment.isoformat()


def _offsets(seconds: Array, in_zone: Callable[[datetime.datetime], Any]) -> Array:
    steps, where = np.unique(np.nan_to_num(seconds) // _STEP, return_inverse=True)
    times = (_EPOCH + datetime.timedelta(seconds=step * _STEP) for step in steps.tolist())
    return np.array([in_zone(time).utcoffset().total_seconds() for time in times])[where]


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown --timezone {name!r}. Give one like Europe/London.") from None
