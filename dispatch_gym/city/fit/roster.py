"""How many units are on duty in each hour, and where their homes are."""

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_UNITS
from dispatch_gym.city.fit.durations import MIN_VALUES_TO_FIT
from dispatch_gym.city.fit.zones import smoothed
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.types import Provenance, Source
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

# A gap between a unit's jobs is time off duty if it is over 8 times the median gap. That threshold
# is kept within these bounds.
OFF_DUTY_HOURS = 3, 9
ASSUMED_UTILISATION = 0.4
MAX_UTILISATION = 0.8


def on_duty(
    log: CallLog, busy_units: Array, given: list[int] | None, station_units: Array | None
) -> tuple[list[int], Provenance]:
    """The number of units on duty in each hour of the day, from the best source there is.

    Args:
        log: The calls. If it names units and says when they were free again, it shows their shifts.
        busy_units: The mean number of units that the modelled calls occupy, by hour.
        given: The user's one number, or 24, which come before the log.
        station_units: Each station's units, whose total is used if the log does not tell.
    """
    if given:
        return _described(_checked(given), "given", "by --units")
    if (logged := _logged_on_duty(log)) is not None:
        counts = np.maximum(logged, smoothed(busy_units) / MAX_UTILISATION)
        return _described(counts, "fitted", "from the units' jobs")
    if station_units is not None:
        return _described(_checked([int(station_units.sum())]), "given", "by the station list")
    how = f"enough to be busy {ASSUMED_UTILISATION:.0%} of the time; --units sets it"
    return _described(np.ceil(smoothed(busy_units) / ASSUMED_UTILISATION), "assumed", how)


def station_shares(
    station_units: Array | None, station_km: Array, demand: Array
) -> tuple[list[float], Provenance]:
    """Each station's share of the units' homes: as listed, or else by the calls nearest to it.

    `station_km` is [station, zone], and `demand` is [hour, zone].
    """
    if station_units is None:
        weights = np.bincount(station_km.argmin(axis=0), demand.sum(axis=0), len(station_km))
        how = Provenance("home stations", "assumed", "in proportion to the calls nearest to each")
    else:
        weights, how = station_units, Provenance("home stations", "given", "by the station list")
    return (weights / weights.sum()).tolist(), how


def _checked(counts: list[int]) -> Array:
    if len(counts) not in (1, 24):
        raise InputError("--units takes one number, or 24: those on duty in each hour.")
    return np.resize([validation.whole_number("--units", n, 1, MAX_UNITS) for n in counts], 24)


def _described(counts: Array, source: Source, how: str) -> tuple[list[int], Provenance]:
    hours = np.clip(np.round(counts), 1, MAX_UNITS).astype(int).tolist()
    span = f"{min(hours)} to {max(hours)} by hour" if min(hours) < max(hours) else str(hours[0])
    return hours, Provenance("units on duty", source, f"{span}, {how}")


def _logged_on_duty(log: CallLog) -> Array | None:
    """The mean number of units on duty by hour, or None if the log does not show it.

    A unit counts during the jobs that are modelled, and in the short gaps between its jobs.
    """
    rows = log.responses
    rows = rows[(rows["unit"] > 0) & np.isfinite(rows["available"])]
    if len(rows) < max(MIN_VALUES_TO_FIT, len(log.responses) / 2):
        return None
    rows = rows[np.lexsort((rows["local"], rows["unit"]))]
    starts, ends = _job_spans(rows)
    gaps = np.where(np.diff(rows["unit"]) == 0, starts[1:] - ends[:-1], np.inf)
    if not np.isfinite(gaps).any():
        return None
    short = (gaps > 0) & (gaps < np.clip(8 * np.median(gaps[np.isfinite(gaps)]), *OFF_DUTY_HOURS))
    jobs = log.calls[np.isfinite(log.calls["available"])]
    hours = _total_by_hour(ends[:-1][short], starts[1:][short]) + _total_by_hour(*_job_spans(jobs))
    return smoothed(hours) / len(np.unique(rows["local"] // 86_400))


def _job_spans(rows: Array) -> tuple[Array, Array]:
    """When each row's job starts and ends, in hours since 1970."""
    received = rows["local"] / 3600
    return received + np.nan_to_num(rows["dispatched"]) / 60, received + rows["available"] / 60


def _total_by_hour(starts: Array, ends: Array) -> Array:
    """The total length of the spans within each hour of the day."""

    def up_to(times: Array, hour: int) -> Array:
        return times // 24 + np.clip(times % 24 - hour, 0, 1)

    return np.array([(up_to(ends, hour) - up_to(starts, hour)).sum() for hour in range(24)])
