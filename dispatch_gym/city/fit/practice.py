"""How the control room works, and how units drive back, as far as a log shows it."""

import dataclasses

import numpy as np

from dispatch_gym.city.engine.tables import map_of, zones_on_the_way
from dispatch_gym.city.fit import drives
from dispatch_gym.city.fit.journeys import AT_ONCE, freed_in, minutes_back, was_queued
from dispatch_gym.city.fit.shrinkage import LEAST_GAIN
from dispatch_gym.city.types import City, Provenance
from dispatch_gym.core.types import Array

MIN_CASES, MAX_CASES = 10, 3_000
RETURN_PACES = np.concatenate([[0, 0.3], np.arange(0.6, 1.5, 0.05), np.arange(1.5, 3.1, 0.25)])
LONG_WAY_BACK = 5.0  # minutes
RARELY = 0.15  # of the jobs that begin just after a unit is back, for those on the way to be none
MAX_HEAD_START = 10.0


def fit_queue_order(city: City, journeys: Array) -> tuple[City, list[Provenance]]:
    """Whether freed units took the oldest waiting call or the nearest, where those differ."""
    queued = journeys[was_queued(journeys)][:MAX_CASES]
    origins, oldest, nearest = freed_in(city, queued), 0, 0
    ready = queued["received"] + np.quantile(city.calls["handling"], 0.75)
    for index, taken in enumerate(queued):
        waits = (ready <= taken["sent"]) & (queued["sent"] > taken["sent"])
        rivals = queued[waits & (queued["priority"] == taken["priority"])]
        if len(rivals):
            minutes = city.minutes[origins[index]]
            is_oldest = (
                ready[index] <= ready[waits & (queued["priority"] == taken["priority"])].min()
            )
            is_nearest = minutes[taken["zone"]] <= minutes[rivals["zone"]].min()
            oldest += bool(is_oldest and not is_nearest)
            nearest += bool(is_nearest and not is_oldest)
    is_fitted = oldest + nearest >= MIN_CASES
    oldest_first = not is_fitted or oldest >= nearest
    value = f"the most urgent first, and then the {'oldest' if oldest_first else 'nearest'}"
    city = dataclasses.replace(city, practice=city.practice._replace(oldest_first=oldest_first))
    return city, [Provenance("waiting calls", "fitted" if is_fitted else "assumed", value)]


def usual_return(city: City) -> City:
    """Units drive back as slowly as they drive to any call."""
    slowest = max(city.by_priority("travel_time_factor"))
    return dataclasses.replace(city, driving=city.driving._replace(return_pace=float(slowest)))


def fit_return(city: City, journeys: Array, homes: Array) -> tuple[City, list[Provenance]]:
    """Fit the drive back to the jobs that began soon after another, given each one's home."""
    city, back = usual_return(city), minutes_back(city, journeys, homes)
    shares = journeys["free_for"] / np.maximum(back * city.driving.return_pace, 1e-9)
    telling = shares[(back >= LONG_WAY_BACK) & (journeys["free_for"] > AT_ONCE)]
    early, later = (telling < 0.6).sum(), ((telling > 1.2) & (telling < 1.8)).sum()
    if later < MIN_CASES:
        return city, described(city, is_fitted=False)
    if early < RARELY * later:
        city = dataclasses.replace(city, practice=city.practice._replace(sent_on_the_way=False))
        return city, described(city, is_fitted=True)

    is_soon = (journeys["free_for"] >= 0) & (shares < 2.5) & np.isfinite(journeys["drive"])
    soon = np.flatnonzero(is_soon)[:MAX_CASES]
    journeys, homes, back = journeys[soon], homes[soon], back[soon]
    city_map, starts = map_of(city), freed_in(city, journeys)

    def shares_at(pace: float) -> Array:
        return journeys["free_for"] / np.maximum(back * pace, 1e-9) if pace else np.ones(len(back))

    def minutes_at(pace: float) -> Array:
        origins = zones_on_the_way(city_map, starts, homes, shares_at(pace))
        return city.minutes[origins, journeys["zone"]]

    paces = [city.driving.return_pace, *RETURN_PACES]
    scores = np.array([drives.log_likelihoods(city, journeys, minutes_at(p)).sum() for p in paces])
    scores[0] += LEAST_GAIN
    pace = round(float(paces[scores.argmax()]), 3)
    is_moving = shares_at(pace) < 1
    saved = _head_start(city, journeys[is_moving], minutes_at(pace)[is_moving])
    city = dataclasses.replace(
        city, driving=city.driving._replace(return_pace=pace, head_start=saved)
    )
    return city, described(city, is_fitted=True)


def _head_start(city: City, journeys: Array, minutes: Array) -> float:
    """The mean minutes by which units that were on the road beat the model; 0 if that is unclear."""
    medians = drives.median_drives(city, journeys, minutes)
    factors = np.exp(city.by_priority("spread")[:, None] * city.driving.noise.clip(-3, 3))
    expected = city.calls["turnout"].mean() + medians * factors.mean(axis=1)[journeys["priority"]]
    saved = expected - np.nan_to_num(journeys["turnout"]) - journeys["drive"]
    if len(saved) < drives.MIN_JOURNEYS:
        return 0.0
    saved = saved.clip(*np.quantile(saved, [0.025, 0.975]))
    is_clear = abs(saved.mean()) > max(2.5 * saved.std() / np.sqrt(len(saved)), 0.05)
    return round(float(saved.mean().clip(-MAX_HEAD_START, MAX_HEAD_START)), 2) * bool(is_clear)


def described(city: City, is_fitted: bool) -> list[Provenance]:
    driving = city.driving
    value = f"{driving.return_pace:.2f} × standard; a unit "
    value += "can be sent on the way" if city.practice.sent_on_the_way else "is not sent on the way"
    if driving.head_start:
        verb = "saves" if driving.head_start > 0 else "loses"
        value += f", and then {verb} {abs(driving.head_start):.1f} min"
    return [Provenance("drive back", "fitted" if is_fitted else "assumed", value)]
