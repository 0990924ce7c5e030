"""Clock times, with or without a date, as minutes after a plan's start."""

import re
from collections.abc import Sequence

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps, timezones
from dispatch_gym.io.text import to_half_width
from dispatch_gym.rescue.notes import note

DAY = 1_440  # minutes

_TIME_OF_DAY = re.compile(
    r"(\d\d?[:h]\d\d(:\d\d(\.\d+)?)?|\d\d?([:.]\d\d){0,2} ?[ap]\.? ?m\.?)"
    r" ?(h|hrs|uhr|z|utc|gmt|[-+]\d\d:?\d\d)?",
    re.I,
)


def are_clock_times(texts: Sequence[str]) -> Array:
    """Which texts are a time of day, or a date with a time."""
    stamps = _parse(texts)
    is_bare = np.array([bool(_TIME_OF_DAY.fullmatch(_plain(text))) for text in texts], bool)
    has_day = [np.isfinite(timestamps.days_since_1970(stamps, order)) for order in ("dmy", "mdy")]
    return (stamps["seconds"] <= timestamps.DAY) & (is_bare | has_day[0] | has_day[1])


def earliest(texts: Sequence[str]) -> str:
    """The first of some clock times. Times of day start after the longest lull between them."""
    minutes, is_dated = Clock(texts[0], texts).minutes(texts)
    if is_dated.any():
        return texts[int(np.where(is_dated, minutes, np.inf).argmin())]
    times = _parse(texts)["seconds"].astype(float) / 60 % DAY
    return texts[int((times == first_of_day(times, bias=1.5)).argmax())]


def first_of_day(times: Array, bias: float) -> float:
    """The time that ends the longest lull, where the lull before the least counts `bias` times."""
    ordered = np.unique(times)
    lulls = np.diff(ordered, prepend=ordered[-1] - DAY)
    lulls[0] *= bias
    return float(ordered[lulls.argmax()])


class Clock:
    """The clock on which minute 0 is `start`.

    Args:
        start: A time of day, or a date with a time.
        times: The clock times to be read. They show the order of day and month, and the date of a
            start that has none.
        reports: Those of them that may well come before the start.

    Attributes:
        start: As given, or in ISO 8601 where its date is certain.
        midnight: The minute at which the start's day ends.
    """

    def __init__(self, start: str, times: Sequence[str] = (), reports: Sequence[str] = ()) -> None:
        if not are_clock_times([start])[0]:
            raise InputError(
                f"The start {start!r} is not a clock time. Give one like 14:30 or "
                "'2026-03-04 14:30'."
            )
        stamps = _parse([start, *times])
        offsets = stamps["offset"][np.isfinite(stamps["offset"])]
        self._offset = float(offsets[0]) if len(offsets) else 0.0
        self._time_of_day = float(stamps["seconds"][0]) / 60
        self.midnight = DAY - self._time_of_day
        self._order, is_certain = self._date_order(stamps)
        instants = self._instants(stamps, self._order)
        self._zero, self.start = instants[0], start
        if np.isnan(self._zero) and np.isfinite(instants).any():
            first = np.nanmin(instants)
            # Reports may have piled up, but a deadline lies ahead.
            lead = DAY / 2 if _parse(reports)["year"].any() else 0
            self._zero = first + lead - (first + lead - self._time_of_day) % DAY
            day = timezones.iso(self._zero * 60, np.nan)[:10]
            note(f"The start {start} is taken to be on {day}. If not, give --start with its date.")
        if np.isfinite(self._zero) and is_certain:
            self.start = timezones.iso(self._zero * 60, self._offset if len(offsets) else np.nan)
        if len(offsets) and np.isnan(stamps["offset"][0]):
            zone = f"UTC{self._offset / 3600:+g}"
            note(f"The start {start} is taken to be in {zone}, as other times are.")

    def minutes(self, texts: Sequence[str]) -> tuple[Array, Array]:
        """Each time's minute, and whether it has a date. One with none is in the first 24 hours."""
        stamps = _parse(texts)
        is_dated = stamps["year"] > 0
        dated = self._instants(stamps, self._order) - self._zero
        undated = (self._minutes_of_day(stamps) - self._time_of_day) % DAY
        return np.where(is_dated, dated, undated), is_dated

    def shows(self, minute: float) -> str:
        """The time of day at a minute, such as `14:30`, or `00:20 +1d` on the next day."""
        days, minutes = divmod(round(self._time_of_day + minute), DAY)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f" {days:+}d" if days else "")

    def _date_order(self, stamps: Array) -> tuple[str, bool]:
        """The order under which the dates exist and lie closest, and whether no other would do."""
        dated = stamps[stamps["year"] > 0]
        if not dated["either_order"].any():
            return "dmy", True
        readings = {order: self._instants(dated, order) for order in ("dmy", "mdy")}
        spans = {order: np.ptp(at) for order, at in readings.items() if np.isfinite(at).all()}
        if not spans:
            raise InputError("The dates mix day first and month first. Write them like 2026-03-04.")
        order = min(spans, key=spans.__getitem__)
        if len(set(spans.values())) > 1:
            note(
                f"Dates are read with the {'day' if order == 'dmy' else 'month'} first, which puts "
                "them closest together. To be sure, write them like 2026-03-04."
            )
        return order, len(spans) == 1

    def _instants(self, stamps: Array, order: str) -> Array:
        """Minutes since 1970, or NaN where there is no date."""
        return timestamps.days_since_1970(stamps, order) * DAY + self._minutes_of_day(stamps)

    def _minutes_of_day(self, stamps: Array) -> Array:
        ahead = np.nan_to_num(stamps["offset"].astype(float) - self._offset)
        return (stamps["seconds"].astype(float) - ahead) / 60


def minute_of(now: str, start: str | None, not_before: float) -> float:
    """The minute at which the clock next shows `now`, counted from `start`."""
    if not are_clock_times([now])[0]:
        raise InputError(f"--at must be a clock time such as 14:30, not {now!r}.")
    if start is None:
        raise InputError(f"--at {now} is a clock time. Give --start too, the time of minute 0.")
    (minute,), (is_dated,) = Clock(start, [now]).minutes([now])
    if not is_dated:
        minute = not_before + (minute - not_before) % DAY
    if minute < 0 or (not is_dated and minute - not_before > DAY * 3 / 4):
        raise InputError(
            f"--at {now} comes before the start, {start}, or before the plan under way was made. "
            "If it is on a later day, give it with its date or give --now."
        )
    return float(minute)


def _plain(text: str) -> str:
    return " ".join(to_half_width(text).split())


def _parse(texts: Sequence[str]) -> Array:
    return timestamps.parse(list(map(_plain, texts)))
