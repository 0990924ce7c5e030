"""What a log says of each drive to a call, and of what its unit did before it."""

import numpy as np

from dispatch_gym.city.types import DAY, NO_UNIT, City, History
from dispatch_gym.core.types import Array

LONG_FREE = 20.0  # minutes, after which a unit is taken to be back where it waits
AT_ONCE = 1.0  # minutes: a unit that is sent within this of coming free found the call waiting
ASSUMED_JOB = 45.0  # minutes after its last logged stage, for a job with no end

JOURNEY = np.dtype(
    [(name, "i8") for name in ("day", "zone", "priority", "unit", "last_zone")]
    + [("after_transport", "?")]  # and so it came free at a hospital, and not in `last_zone`
    + [(name, "f8") for name in ("received", "sent", "free_for", "turnout", "drive")]
)


def job_spans(jobs: Array) -> tuple[Array, Array]:
    """The minutes at which each job's unit was sent, and was free again."""
    sent = jobs["minute"] + np.nan_to_num(jobs["dispatched"])
    stages = [jobs[stage] for stage in ("dispatched", "on_scene", "left_scene", "at_hospital")]
    guess = np.nan_to_num(np.fmax.reduce(stages)) + ASSUMED_JOB
    ends = jobs["minute"] + np.where(np.isnan(jobs["available"]), guess, jobs["available"])
    return sent, np.maximum(ends, sent)


def journeys_in(history: History) -> Array:
    """A `JOURNEY` for each call. What is unknown is NaN, and a unit's first has been free forever."""
    jobs, count = history.jobs, len(history.calls)
    sent, ends = job_spans(jobs)
    order = np.lexsort((sent, jobs["unit"]))
    previous = np.empty(len(jobs), int)
    previous[order] = np.roll(order, 1)
    is_first = (jobs["unit"][previous] != jobs["unit"]) | (previous == order[-1])
    before, own = jobs[previous[:count]], jobs[:count]

    journeys = np.zeros(count, JOURNEY)
    for name in ("zone", "priority", "unit"):
        journeys[name] = own[name]
    journeys["day"], journeys["received"] = own["minute"] // DAY, own["minute"]
    journeys["sent"], journeys["last_zone"] = sent[:count], before["zone"]
    journeys["after_transport"] = np.isfinite(np.fmax(before["left_scene"], before["at_hospital"]))
    journeys["free_for"] = np.where(is_first, np.inf, sent - ends[previous])[:count]
    journeys["free_for"][own["unit"] == NO_UNIT] = np.nan
    journeys["turnout"] = own["en_route"] - own["dispatched"]
    drives = own["on_scene"] - own["en_route"]
    journeys["drive"] = np.where(drives >= 0, drives, np.nan)
    return journeys


def was_queued(journeys: Array) -> Array:
    """Whether each call waited for its unit to finish another job."""
    freed_at = journeys["sent"] - journeys["free_for"]
    return (freed_at > journeys["received"]) & (journeys["free_for"] < AT_ONCE)


def freed_in(city: City, journeys: Array) -> Array:
    """The zone in which each journey's unit had ended its last job."""
    last = journeys["last_zone"]
    return np.where(journeys["after_transport"], city.nearest_hospital[last], last)


def minutes_back(city: City, journeys: Array, stations: Array) -> Array:
    """The standard minutes from there to a station, given one for each journey."""
    return city.minutes[freed_in(city, journeys), city.station_zones[stations]]


def week_minutes(city: City, journeys: Array) -> Array:
    """When each unit was sent, in minutes since a Monday's midnight."""
    return journeys["sent"] + city.weekday * DAY
