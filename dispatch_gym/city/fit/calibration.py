"""Fitting driving times to logged response times.

A log does not say where a unit set off from, so no single drive can be fitted. Instead the logged
days are played under `closest` with home stations, and drives are scaled until the responses match.
"""

import dataclasses

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.types import DAY, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.roads import median_minutes

MIN_RESPONSES = 50  # to fit anything on
MIN_RESPONSES_FOR_SLOPE = 300
ROUNDS = 10
DAMPING = 0.7  # the share of the way to its goal that a parameter moves in one round
CALLS_PER_ROUND = 20_000
FACTOR_RANGE = (0.5, 5.0)
SPREAD_RANGE = (0.05, 1.0)
DETOUR_RANGE = (1.0, 2.5)
DEFAULT_DETOUR = 1.3
_FIRST_EPISODE_KEY = 2**40


def fit_detour(city: City) -> tuple[City, Provenance]:
    """Stretch a city's straight-line `km` by the factor that matches the median response."""
    detour, logged = DEFAULT_DETOUR, _logged_responses(city)
    fitted = len(logged) >= MIN_RESPONSES
    for _ in range(ROUNDS // 2 if fitted else 0):
        simulated = _simulated_responses(dataclasses.replace(city, km=city.km * detour))
        # The time of a short drive grows with the root of its distance.
        detour = float(np.clip(detour * _drive_ratio(logged, simulated, 0.5) ** 2, *DETOUR_RANGE))
    value = f"straight lines × {detour:.2f}"
    city = dataclasses.replace(city, km=city.km * np.float32(detour))
    return city, Provenance("distances", "fitted" if fitted else "assumed", value)


def fit_drives(city: City) -> tuple[City, Provenance]:
    """Fit each priority's travel-time factor, delay and spread to the logged responses."""
    logged = _logged_responses(city)
    if len(logged) < MIN_RESPONSES:
        return city, Provenance("drives", "assumed", _formula(city.priorities[0]))
    # A zone's mean drive from the other calls, which assumes nothing about where units wait.
    remoteness = city.demand.sum(axis=0) @ median_minutes(city.km) / city.demand.sum()
    for _ in range(ROUNDS):
        simulated = _simulated_responses(city)
        priorities = []
        for number, priority in enumerate(city.priorities):
            class_logged = logged[logged["priority"] == number]
            class_simulated = simulated[simulated["priority"] == number]
            if min(len(class_logged), len(class_simulated)) < MIN_RESPONSES:
                class_logged, class_simulated = logged, simulated
            priorities.append(_improved(priority, class_logged, class_simulated, remoteness))
        city = dataclasses.replace(city, priorities=priorities)
    if len(city.priorities) == 1:
        return city, Provenance("drives", "fitted", _formula(city.priorities[0]))
    value = "; ".join(f"{priority.name}: {_formula(priority)}" for priority in city.priorities)
    return city, Provenance("drives", "fitted", value)


def _formula(priority: Priority) -> str:
    return (
        f"{priority.delay:.1f} min + {priority.travel_time_factor:.2f} × KWH, "
        f"log spread {priority.spread:.2f}"
    )


def _improved(priority: Priority, logged: Array, simulated: Array, remoteness: Array) -> Priority:
    """Step towards the log's median, its 90th percentile, and how much slower remote zones are.

    Without the last, all slowness would be put down to distance, and the gain from placing units
    well would be overstated.
    """
    median_ratio = _drive_ratio(logged, simulated, 0.5)
    tail_ratio = _drive_ratio(logged, simulated, 0.9)
    spread = priority.spread + DAMPING * np.log(tail_ratio / median_ratio)

    median_drive = max(float(np.median(simulated["drive"])), 0.1)
    wanted_drive = median_drive * median_ratio**DAMPING
    route_minutes = max(median_drive - priority.delay, 0.1) / priority.travel_time_factor
    factor = wanted_drive / route_minutes
    if len(logged) >= MIN_RESPONSES_FOR_SLOPE and (slope := _slope(simulated, remoteness)) > 0:
        slope_ratio = np.clip(_slope(logged, remoteness) / slope, 0.5, 2)
        factor = min(factor, priority.travel_time_factor * slope_ratio**DAMPING)
    factor = float(np.clip(factor, *FACTOR_RANGE))
    return priority._replace(
        travel_time_factor=round(factor, 3),
        delay=round(max(wanted_drive - factor * route_minutes, 0), 3),
        spread=round(float(np.clip(spread, *SPREAD_RANGE)), 3),
    )


def _drive_ratio(logged: Array, simulated: Array, quantile: float) -> float:
    """Logged over simulated, for a quantile of the response less median handling and turnout."""
    before_drive = np.median(logged["response"] - logged["drive"])
    logged_drive, simulated_drive = (
        max(np.quantile(calls["response"], quantile) - before_drive, 0.1)
        for calls in (logged, simulated)
    )
    return float(logged_drive / simulated_drive)


def _slope(calls: Array, remoteness: Array) -> float:
    """The least-squares slope of driving time on remoteness, with the longest drives capped."""
    drives = np.clip(calls["drive"], 0, np.quantile(calls["drive"], 0.95))
    (variance, covariance), _ = np.cov(remoteness[calls["zone"]], drives)
    return float(covariance / variance) if variance > 1e-9 else 0.0


def _logged_responses(city: City) -> Array:
    calls = city.calls[np.isfinite(city.calls["response"])]
    return _with_drives(calls, calls["response"] - calls["handling"] - calls["turnout"])


def _simulated_responses(city: City) -> Array:
    """About `CALLS_PER_ROUND` replayed calls, from four episodes or more."""
    logged_days = city.calls["minute"][-1] // DAY + 1
    days = np.ceil(min(logged_days, logged_days * CALLS_PER_ROUND / len(city.calls) / 4))
    episodes = int(np.clip(CALLS_PER_ROUND * logged_days / days // len(city.calls), 1, 50))
    keys = range(_FIRST_EPISODE_KEY, _FIRST_EPISODE_KEY + episodes)
    jobs = play_closest(city, city.calls, days, keys)
    return _with_drives(jobs, jobs["on_scene"] - jobs["dispatched"] - city.calls["turnout"].mean())


def _with_drives(calls: Array, drives: Array) -> Array:
    """Records of each call's zone, priority, response and drive."""
    copied = ["zone", "priority", "response"]
    fields = [(name, calls.dtype[name]) for name in copied]
    responses = np.zeros(len(calls), [*fields, ("drive", "f8")])
    responses[copied] = calls[copied]
    responses["drive"] = drives
    return responses
