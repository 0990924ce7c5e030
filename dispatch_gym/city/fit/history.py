"""A call log in a city's terms: its zones, its priorities and the stages of its jobs."""

import warnings
from collections.abc import Sequence

import numpy as np

from dispatch_gym.city.fit import durations
from dispatch_gym.city.fit.journeys import journeys_in, was_queued
from dispatch_gym.city.fit.priorities import priority_indices
from dispatch_gym.city.logs.call_log import CallLog, read_log
from dispatch_gym.city.logs.names import NameIndex
from dispatch_gym.city.logs.options import STAGES, LogOptions
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.city.types import CALL, JOB, NO_UNIT, City, History, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads import geometry

MAX_OTHER_LOG_KM = 20  # from a further log's median call to the nearest zone
IN_THE_DRIVE = "not logged, so it counts as part of the drive"
THURSDAY = 3  # the first day of 1970


def reached(log: CallLog) -> tuple[Array, list[str]]:
    """The calls to model, in order of local time, and a note on any that are left out.

    Where a log has arrivals for most calls, the others were cancelled.
    """
    rows = log.calls[log.calls["local"].argsort(kind="stable")]
    is_reached = np.isfinite(rows["on_scene"])
    if is_reached.all() or is_reached.mean() < 0.5:
        return rows, []
    return rows[is_reached], [f"Left out {(~is_reached).sum():,} calls that no unit reached."]


def own_history(city: City, log: CallLog) -> tuple[History, list[Provenance]]:
    """The log that a city is being built from, and where the length of each stage comes from."""
    rows, _ = reached(log)
    history = _without_durations(city, log, rows)
    known = durations.logged(rows, _to_hospital(city, history.calls))
    jobs, in_drive = history.jobs[: len(rows)], _stages_in_the_drive(rows)
    if in_drive:
        known["handling"], known["turnout"] = jobs["dispatched"].astype(float), np.zeros(len(rows))
    # A call that queued shows how long it waited, and not how long it took to handle.
    is_queued = was_queued(journeys_in(history))
    if (~is_queued).sum() >= durations.MIN_VALUES_TO_FIT:
        known["handling"] = np.where(is_queued, np.nan, known["handling"])
    provenance = durations.fill(history.calls, known)
    return history, [
        Provenance(part.part, "assumed", IN_THE_DRIVE) if part.part in in_drive else part
        for part in provenance
    ]


def read_history(city: City, paths: Sequence[PathLike], options: LogOptions) -> History:
    """A further log, with each call in its own zone of the city or the nearest.

    Durations that the log lacks are drawn from the city's calls.
    """
    zones = ZoneTable(*city.code_places) if city.code_places else None
    log = read_log(paths, options, zones, city.places)
    log.refuse_faults(options)
    rows, notes = reached(log)
    for note in log.notes + notes:
        warnings.warn(note, stacklevel=1)
    _, km = geometry.nearest(rows["place"], city.places[: city.call_zones])
    if np.median(km) > MAX_OTHER_LOG_KM:
        raise InputError(
            f"This log is not of {city.name}: its calls are some {np.median(km):,.0f} km from the "
            "city's zones. Build a city from it."
        )
    history = _without_durations(city, log, rows)
    known = durations.logged(rows, _to_hospital(city, history.calls))
    durations.fill(history.calls, known, city.calls)
    return history


def _to_hospital(city: City, calls: Array) -> Array:
    """Each call's modelled transport, for a log that has only one end of it."""
    pace = city.driving.transport_pace if len(city.jobs) else 1.0
    return pace * city.to_hospital[calls["zone"]] + city.transport_extra


def _without_durations(city: City, log: CallLog, rows: Array) -> History:
    first_day = rows["local"][0] // timestamps.DAY
    every = np.concatenate([rows, _other_jobs(log, rows)])
    jobs = np.zeros(len(every), JOB)
    jobs["minute"] = (every["local"] - first_day * timestamps.DAY) / 60
    jobs["zone"] = _zones(city, every)
    jobs["priority"] = priority_indices(log, every, city.priorities)
    codes, units = np.unique(np.append(every["unit"], 0), return_inverse=True)
    jobs["unit"] = units[:-1] + NO_UNIT
    for stage in STAGES:
        jobs[stage] = every[stage]
    if in_drive := _stages_in_the_drive(rows):
        if _is_mostly(rows["en_route"]):
            jobs["dispatched"] = jobs["en_route"]
        elif "call handling" in in_drive:
            jobs["dispatched"] = 0
        jobs["en_route"] = jobs["dispatched"]

    calls = np.zeros(len(rows), CALL)
    for name in ("minute", "zone", "priority"):
        calls[name] = jobs[name][: len(rows)]
    calls["response"] = rows["on_scene"]
    names = [log.texts["unit"][code] for code in codes[1:]]
    return History(calls, jobs, names, int(first_day + THURSDAY) % 7)


def _stages_in_the_drive(rows: Array) -> list[str]:
    """In a log with arrivals, the stages before the drive that it does not tell apart from it."""
    has_dispatch, has_start = _is_mostly(rows["dispatched"]), _is_mostly(rows["en_route"])
    if not _is_mostly(rows["on_scene"]) or (has_dispatch and has_start):
        return []
    return ["turnout"] if has_dispatch or has_start else ["call handling", "turnout"]


def _is_mostly(minutes: Array) -> bool:
    return bool(np.isfinite(minutes).sum() >= max(len(minutes) / 2, durations.MIN_VALUES_TO_FIT))


def _other_jobs(log: CallLog, rows: Array) -> Array:
    """The rows of named units that are not those of the modelled calls, within the same days."""

    def keys(of: Array) -> Array:
        seconds = of["time"] + 60 * np.nan_to_num(of["dispatched"]).astype(float)
        return of["unit"] * 1e10 + seconds

    others, own = log.responses[log.responses["unit"] > 0], np.sort(keys(rows))
    following = own.take(own.searchsorted(keys(others) - 0.5), mode="clip")
    is_within = (others["local"] >= rows["local"][0]) & (others["local"] <= rows["local"][-1])
    return others[(abs(following - keys(others)) > 0.5) & is_within]


def _zones(city: City, rows: Array) -> Array:
    nearest, _ = geometry.nearest(rows["place"], city.places[: city.call_zones])
    if not city.zone_codes or not city.code_places:
        return nearest
    by_code = np.append(NameIndex(city.zone_codes).find(city.code_places[0]), -1)[rows["zone"]]
    return np.where(by_code >= 0, by_code, nearest)
