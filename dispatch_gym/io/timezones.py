"""From timestamps to instants: the order of day and month, UTC offsets and clock changes."""

import datetime
import zoneinfo
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.timestamps import DAY, days_since_1970

_STEP = 900  # clocks change on a quarter of an hour
_EPOCH = datetime.datetime(1970, 1, 1)


class Instants(NamedTuple):
    """Seconds since 1970, NaN if unreadable."""

    local: Array  # as the wall clock shows them
    offset: Array  # of that clock from UTC; NaN if unknown

    @property
    def utc(self) -> Array:
        """Seconds in UTC, so that differences are real durations. An unknown offset counts as 0."""
        return self.local - np.nan_to_num(self.offset)


def find_date_order(columns: list[Array], name: str) -> str | None:
    """The order that a file's columns of timestamps prove: "dmy" or "mdy".

    It is "any" if the order makes no difference, and None if it does but cannot be told. Errors
    call the file `name`.
    """
    first, second, year = (
        np.concatenate([column[field][column["either_order"]] for column in columns])
        for field in ("month", "day", "year")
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


def instants(timestamps: Array, date_order: str, timezone: str | None) -> Instants:
    """The instants that timestamps stand for, on the clock of `timezone` if one is given."""
    local = days_since_1970(timestamps, date_order) * DAY + timestamps["seconds"]
    offset = timestamps["offset"].astype(float)
    if timezone is None:
        return Instants(local, offset)
    zone, utc = _zone(timezone), local - offset
    stated = _offsets(utc, lambda t: t.replace(tzinfo=datetime.UTC).astimezone(zone))
    assumed = _offsets(local, lambda t: t.replace(tzinfo=zone))
    has_no_offset = np.isnan(offset)
    return Instants(
        np.where(has_no_offset, local, utc + stated), np.where(has_no_offset, assumed, stated)
    )


def minutes_after(
    start: Instants, timestamps: Array, date_order: str, timezone: str | None
) -> Array:
    """Minutes from each start to its timestamp. A time with no date is the next such time."""
    end = instants(timestamps, date_order, timezone)
    seconds = end.local - start.local - np.nan_to_num(end.offset - start.offset)
    if timezone is not None:  # in the hour that comes twice, the end may be in the second
        zone = _zone(timezone)
        later = end.local - _offsets(end.local, lambda t: t.replace(tzinfo=zone, fold=1))
        seconds = np.where(seconds < 0, later - start.utc, seconds)
    undated = np.flatnonzero((timestamps["year"] == 0) & np.isfinite(timestamps["seconds"]))
    seconds[undated] = (timestamps["seconds"][undated] - start.local[undated]) % DAY
    return seconds / 60


def iso(local: float, offset: float) -> str:
    """An instant in ISO 8601, with its offset if that is known."""
    instant = _EPOCH + datetime.timedelta(seconds=local)
    if abs(offset) < DAY:
        instant = instant.replace(tzinfo=datetime.timezone(datetime.timedelta(seconds=offset)))
    return instant.isoformat()


def _offsets(seconds: Array, in_zone: Callable[[datetime.datetime], datetime.datetime]) -> Array:
    """The UTC offset, in seconds, of each time once `in_zone` has put it in a time zone."""
    steps, where = np.unique(np.nan_to_num(seconds) // _STEP, return_inverse=True)
    times = (_EPOCH + datetime.timedelta(seconds=step * _STEP) for step in steps.tolist())
    offsets = (in_zone(time).utcoffset() or datetime.timedelta() for time in times)
    return np.array([offset.total_seconds() for offset in offsets])[where]


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown --timezone {name!r}. Give one like Europe/London.") from None
