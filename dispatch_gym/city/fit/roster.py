"""How many units are on duty in each hour, and where their homes are."""

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_UNITS
from dispatch_gym.city.fit.durations import ENOUGH
from dispatch_gym.city.fit.zones import smoothed
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.types import Provenance
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

# A gap between jobs is time off duty if it is 8 times the usual, or within these bounds.
OFF_DUTY_HOURS = 3, 9
ASSUMED_UTILISATION = 0.4
HIGHEST_UTILISATION = 0.8


def on_duty(log: CallLog, busy: Array, given: list[int] | None) -> tuple[list[int], Provenance]:
    """`busy` is the mean number of units that the modelled calls occupy, by hour."""
    counts, source, how = None if given else _logged(log), "fitted", "from the units' jobs"
    if given:
        if len(given) not in (1, 24):
            raise InputError("--units takes one number, or 24: those on duty in each hour.")
        counts = np.resize([validation.whole_number("--units", n, 1, MAX_UNITS) for n in given], 24)
        source, how = "given", "by --units"
    elif counts is None:
        counts, source = np.ceil(smoothed(busy) / ASSUMED_UTILISATION), "assumed"
        how = f"enough to be busy {ASSUMED_UTILISATION:.0%} of the time; --units sets it"
    else:
        counts = np.maximum(counts, smoothed(busy) / HIGHEST_UTILISATION)
    hours = np.clip(np.round(counts), 1, MAX_UNITS).astype(int).tolist()
    span = f"{min(hours)} to {max(hours)} by hour" if min(hours) < max(hours) else str(hours[0])
    return hours, Provenance("units on duty", source, f"{span}, {how}")


def _logged(log: CallLog) -> Array | None:
    """A unit is on duty in the short gaps between its jobs, and on the jobs that are modelled."""
    rows = log.responses
    rows = rows[(rows["unit"] > 0) & np.isfinite(rows["available"])]
    if len(rows) < max(ENOUGH, len(log.responses) / 2):
        return None
    rows = rows[np.lexsort((rows["local"], rows["unit"]))]
    starts, ends = _span(rows)
    gaps = np.where(np.diff(rows["unit"]) == 0, starts[1:] - ends[:-1], np.inf)
    if not np.isfinite(gaps).any():
        return None
    short = (gaps > 0) & (gaps < np.clip(8 * np.median(gaps[np.isfinite(gaps)]), *OFF_DUTY_HOURS))
    jobs = log.calls[np.isfinite(log.calls["available"])]
    hours = _by_hour(ends[:-1][short], starts[1:][short]) + _by_hour(*_span(jobs))
    return smoothed(hours) / len(np.unique(rows["local"] // 86_400))


def _span(rows: Array) -> tuple[Array, Array]:
    """Hours since 1970."""
    received = rows["local"] / 3600
    return received + np.nan_to_num(rows["dispatched"]) / 60, received + rows["available"] / 60


def _by_hour(starts: Array, ends: Array) -> Array:
    """The total length of the spans within each hour of the day."""

    def up_to(times: Array, hour: int) -> Array:
        return times // 24 + np.clip(times % 24 - hour, 0, 1)

    return np.array([(up_to(ends, hour) - up_to(starts, hour)).sum() for hour in range(24)])
