"""Fitting drives where a log does not tell where its units set off from.

The log is played again, which gives each call some likely origins. The drives are regressed on the
mean of those routes, and what the choice of origin adds to their spread is taken out.
"""

import dataclasses

import numpy as np

from dispatch_gym.city.driving import spread_scale
from dispatch_gym.city.engine.record import play_today
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.fit import drives, practice
from dispatch_gym.city.types import DAY, City
from dispatch_gym.core.types import Array

REPLAYS, MAX_CALLS = 12, 20_000
LEAST_SPREAD_LEFT = 0.3
_FIRST_KEY = 2**40


def fit_drives_by_replay(city: City, journeys: Array, chosen: Array, rounds: int) -> City:
    """`journeys` has one for each of the city's calls, and `chosen` indexes those to fit on."""
    count = min(len(city.calls), MAX_CALLS)
    chosen = chosen[chosen < count]
    timed, zones = journeys[chosen], journeys["zone"][chosen]
    log = city.history._replace(calls=city.calls[:count])
    for _ in range(rounds):
        workload = Workload(city, log.calls["minute"][-1] // DAY + 1, log)
        episodes = play_today(city, workload, range(_FIRST_KEY, _FIRST_KEY + REPLAYS))
        origins = np.array([episode.timeline()["origin"][chosen] for episode in episodes])
        city = drives.fit_drives(city, timed, origins)
        city = practice.usual_return(_without_origins(city, timed, city.minutes[origins, zones]))
    return city


def _without_origins(city: City, journeys: Array, minutes: Array) -> City:
    """Narrow each priority's spread, given the standard minutes of each [replay, journey]."""
    medians = drives.median_drives(city, journeys, minutes)
    means = medians.mean(axis=0)
    errors = drives.log_ratios(medians, means) / spread_scale(means, city.driving.spread_decay)
    priorities = []
    for number, priority in enumerate(city.priorities):
        own = errors[:, journeys["priority"] == number]
        low, high = np.quantile(own if own.size else errors, [0.1, 0.9])
        left = priority.spread**2 - ((high - low) / drives.NORMAL_RANGE) ** 2
        spread = max(np.sqrt(max(left, 0)), LEAST_SPREAD_LEFT * priority.spread)
        shift = np.exp(-np.mean(own if own.size else errors))  # so that the median drive stays
        priorities.append(
            priority._replace(
                spread=round(float(spread), 3),
                delay=round(float(priority.delay * shift), 3),
                travel_time_factor=round(float(priority.travel_time_factor * shift), 3),
            )
        )
    return dataclasses.replace(city, priorities=priorities)
