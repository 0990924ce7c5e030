"""The days that a log really covers: its stray dates, and its gaps."""

import numpy as np

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.io.timestamps import DAY

BUSY_DAY_CALLS = 10  # then a day with none is a gap in the log
_SURELY_SOME_CALLS = 30  # a stretch in which so many are expected is not empty by chance
_NEIGHBOURS = 20  # that a call is expected to have on each side
_THIN, _FEWEST_AROUND = 0.1, 5
_MOST_STRAY, _THIN_DAYS_NOTED = 0.2, 0.2


def stray_dates(seconds: Array, options: LogOptions) -> tuple[Array, list[str]]:
    """Which calls lie before or after the stretch that the log covers, and notes for the user.

    A call is *thin* if it has under a tenth of the usual number of calls around it. Thin calls
    beyond the first or the last of the others are strays, unless the options set that end.
    """
    ordered = np.sort(seconds)
    is_thin, notes = _are_thin(ordered), []
    if not is_thin.any():
        return np.zeros(len(seconds), bool), _gaps(ordered)
    first, last = ordered[~is_thin][[0, -1]] // DAY
    first = ordered[0] // DAY if options.since else first
    last = ordered[-1] // DAY if options.until else last
    is_stray = (seconds // DAY < first) | (seconds // DAY > last)
    if is_stray.mean() > _MOST_STRAY:
        is_stray[:] = False
    elif is_stray.any():
        notes.append(
            f"The log covers {_day(first)} to {_day(last)}. Rows with stray dates outside that are "
            f"dropped, since they would dilute the calls a day: {is_stray.sum():,}, such as "
            f"{_day(seconds[is_stray.argmax()] // DAY)}. --since and --until set other days."
        )
    is_kept = ~np.isin(ordered, seconds[is_stray])
    days, thin_days = (np.unique(ordered[which] // DAY) for which in (is_kept, is_kept & is_thin))
    if len(thin_days) > _THIN_DAYS_NOTED * len(days):
        notes.append(
            f"{len(thin_days):,} of the log's {len(days):,} days, from {_day(thin_days[0])} to "
            f"{_day(thin_days[-1])}, have under a tenth of the usual calls, and lower the calls a "
            "day. If the log is incomplete there, choose its full days with --since and --until."
        )
    return is_stray, notes + _gaps(ordered[is_kept])


def covered_days(call_days: Array) -> Array:
    """The days on which the log would show a call, given the day of each of its calls."""
    days, calls_a_day = np.unique(call_days, return_counts=True)
    if np.median(calls_a_day) >= BUSY_DAY_CALLS:
        return days
    steps = np.diff(days)
    usual_rate = np.median(calls_a_day) / np.quantile(steps, 0.75) if len(steps) else 0
    lengths = np.append(np.where((steps - 1) * usual_rate > _SURELY_SOME_CALLS, 1, steps), 1)
    return np.concatenate([np.arange(day, day + n) for day, n in zip(days, lengths, strict=True)])


def _are_thin(ordered: Array) -> Array:
    gaps = np.diff(ordered)
    if not len(gaps := gaps[gaps > 0]):
        return np.zeros(len(ordered), bool)
    # The upper quartile holds for calls that come in bursts, and for up to a quarter of strays.
    reach = max(DAY, _NEIGHBOURS * np.quantile(gaps, 0.75, method="lower"))
    before = ordered.searchsorted(ordered - reach)
    around = np.bincount(before, minlength=len(ordered)).cumsum() - before
    usual = np.median(around)
    return (around <= max(_THIN * usual, 1)) & (usual >= _FEWEST_AROUND)


def _gaps(ordered: Array) -> list[str]:
    covered = covered_days(ordered.astype(int) // DAY)
    missing = np.diff(covered) - 1
    if not missing.any():
        return []
    start = covered[missing.argmax()] + 1
    return [
        f"Days with no call, which count as gaps in the log and not as quiet: {missing.sum():,}. "
        f"The longest gap is from {_day(start)} to {_day(start + missing.max() - 1)}."
    ]


def _day(number: float) -> str:
    return str(np.datetime64(int(number), "D"))
