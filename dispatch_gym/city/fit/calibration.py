"""Fitting drives to logged response times.

A log does not say where a unit set off from, so no single drive can be fitted. Instead the logged
days are played under `closest` with home stations, and drives are scaled until the responses match.
"""

import dataclasses

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.types import DAY, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.roads import median_minutes

ENOUGH = 50  # responses, to fit on
ENOUGH_FOR_SLOPE = 300
ROUNDS, DAMPING = 10, 0.7
CALLS_A_ROUND = 20_000
PACES, SPREADS, DETOURS = (0.5, 5.0), (0.05, 1.0), (1.0, 2.5)
USUAL_DETOUR = 1.3
_FIRST_KEY = 2**40


def fit_detour(city: City) -> tuple[City, Provenance]:
    """For a city whose `km` are straight lines."""
    detour, logged = USUAL_DETOUR, _logged(city)
    fitted = len(logged) >= ENOUGH
    for _ in range(ROUNDS // 2 * fitted):
        simulated = _simulated(dataclasses.replace(city, km=city.km * detour))
        # Short drives grow with the root of distance.
        detour = float(np.clip(detour * _ratio(logged, simulated, 0.5) ** 2, *DETOURS))
    value = f"straight lines × {detour:.2f}"
    city = dataclasses.replace(city, km=city.km * np.float32(detour))
    return city, Provenance("distances", "fitted" if fitted else "assumed", value)


def fit_drives(city: City) -> tuple[City, Provenance]:
    logged = _logged(city)
    fitted = len(logged) >= ENOUGH
    remoteness = city.demand.sum(axis=0) @ median_minutes(city.km) / city.demand.sum()
    for _ in range(ROUNDS * fitted):
        simulated = _simulated(city)
        priorities = []
        for number, own in enumerate(city.priorities):
            pair = [calls[calls["priority"] == number] for calls in (logged, simulated)]
            theirs, ours = pair if min(map(len, pair)) >= ENOUGH else (logged, simulated)
            priorities.append(_improved(own, theirs, ours, remoteness))
        city = dataclasses.replace(city, priorities=priorities)
    shown = city.priorities if fitted else city.priorities[:1]
    value = "; ".join(
        f"{f'{own.name}: ' * (len(shown) > 1)}{own.delay:.1f} min + {own.pace:.2f} × KWH, "
        f"log spread {own.spread:.2f}"
        for own in shown
    )
    return city, Provenance("drives", "fitted" if fitted else "assumed", value)


def _improved(own: Priority, logged: Array, simulated: Array, remoteness: Array) -> Priority:
    """Towards the log's median, its 90th percentile, and how much slower its remote zones are.

    Without the last, all slowness would be put down to distance, and the gain from placing units
    well would be overstated. Remoteness, the mean drive from other calls, assumes no placement.
    """
    ratio, drive = _ratio(logged, simulated, 0.5), max(float(np.median(simulated["drive"])), 0.1)
    spread = own.spread + DAMPING * np.log(_ratio(logged, simulated, 0.9) / ratio)
    wanted, route = drive * ratio**DAMPING, max(drive - own.delay, 0.1) / own.pace
    pace = wanted / route
    if len(logged) >= ENOUGH_FOR_SLOPE and (slope := _slope(simulated, remoteness)) > 0:
        pace = min(pace, own.pace * np.clip(_slope(logged, remoteness) / slope, 0.5, 2) ** DAMPING)
    pace = float(np.clip(pace, *PACES))
    return own._replace(
        pace=round(pace, 3),
        delay=round(max(wanted - pace * route, 0), 3),
        spread=round(float(np.clip(spread, *SPREADS)), 3),
    )


def _ratio(logged: Array, simulated: Array, share: float) -> float:
    """Of the parts of a response that are left after the usual handling and turnout."""
    lead = np.median(logged["response"] - logged["drive"])
    wanted, got = (
        max(np.quantile(own["response"], share) - lead, 0.1) for own in (logged, simulated)
    )
    return float(wanted / got)


def _slope(calls: Array, remoteness: Array) -> float:
    drives = np.clip(calls["drive"], 0, np.quantile(calls["drive"], 0.95))
    (variance, covariance), _ = np.cov(remoteness[calls["zone"]], drives)
    return float(covariance / variance) if variance > 1e-9 else 0.0


def _logged(city: City) -> Array:
    calls = city.calls[np.isfinite(city.calls["response"])]
    return _with_drives(calls, calls["response"] - calls["handling"] - calls["turnout"])


def _simulated(city: City) -> Array:
    span = city.calls["minute"][-1] // DAY + 1
    days = np.ceil(min(span, span * CALLS_A_ROUND / len(city.calls) / 4))
    episodes = int(np.clip(CALLS_A_ROUND * span / days // len(city.calls), 1, 50))
    jobs = play_closest(city, city.calls, days, range(_FIRST_KEY, _FIRST_KEY + episodes))
    return _with_drives(jobs, jobs["on_scene"] - jobs["dispatched"] - city.calls["turnout"].mean())


def _with_drives(calls: Array, drives: Array) -> Array:
    names = "zone", "priority", "response"
    table = np.zeros(len(calls), [*((name, calls.dtype[name]) for name in names), ("drive", "f8")])
    table[list(names)], table["drive"] = calls[list(names)], drives
    return table
