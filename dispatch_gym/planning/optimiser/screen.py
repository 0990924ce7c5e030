"""A quick formula for late calls, which says only which deployments are worth simulating.

Each hour of the week is an M/M/N queue in which all units are equally busy, as in the first step
of Larson's (1975) approximation. A call gets the nearest free unit, from its station.
"""

import dataclasses
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.move_up.lateness import late_chances
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry
from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.optimiser.deployment import Deployments, Duty

HOURS = 168
LATE_IF_QUEUED = 0.8
MOST_BUSY = 0.98  # beyond this a queue has no steady state


class Lateness(NamedTuple):
    """Late calls in each hour of the week, as shares of all the week's calls."""

    as_it_is: Array  # [hour]
    with_unit_at: Array  # [hour, station]: with one more unit there

    def with_duty(self, on_duty: Array) -> Array:
        """[hours, station]: the late share with one more unit, for each row of [hours, hour]."""
        return self.as_it_is.sum() + on_duty @ (self.with_unit_at - self.as_it_is[:, None])


class Screen:
    def __init__(
        self, deployments: Deployments, busy_units: float, standard: MappedStandard | None
    ) -> None:
        """`busy_units` is the mean number of ambulances that cannot be sent."""
        self._deployments, city = deployments, deployments.city
        stations, zones = city.station_zones, city.call_zones
        remoteness = city.remoteness(city.practice.closest_by)[stations, :zones]
        self._nearest = np.ascontiguousarray(remoteness.T.argsort(axis=1, kind="stable"))
        late = late_chances(timed_by(standard, city))[stations].T
        self._late = np.ascontiguousarray(np.take_along_axis(late, self._nearest, axis=1))
        demand = np.tile(city.demand[:, :zones], (7, 1)) * city.weekly_demand[:, None]
        self._demand, calls = demand / demand.sum(), demand.sum(axis=1) / demand.sum()
        # Jobs run on into the next hour.
        self._load = np.maximum(busy_units * HOURS * (calls + np.roll(calls, 1)) / 2, 1e-9)
        self._all_busy = cache(self._chances_all_busy)

    def lateness(self, duties: Sequence[Duty]) -> Lateness:
        counts = np.zeros((HOURS, self._late.shape[1]), np.int64)
        for duty in duties:
            counts[:, self._deployments.station_of(duty)] += self._deployments.by_hour(duty) >= 0.5
        on_duty = counts.sum(axis=1)
        busy = np.zeros((HOURS, 2, on_duty.max() + 2))
        for units in np.unique(on_duty).tolist():
            for more in (0, 1):
                hours = on_duty == units
                busy[hours, more, : units + more + 1] = self._all_busy(units + more)[hours]
        found = Lateness(np.zeros(HOURS), np.zeros(counts.shape))
        add_lateness(counts, busy, self._nearest, self._late, self._demand, *found)
        return found

    def _chances_all_busy(self, units: int) -> Array:
        """[hour, n]: the chance that n given units of so many are all busy."""
        from scipy.special import gammaln

        if not units:
            return np.ones((HOURS, 1))
        load, busy = np.minimum(self._load, MOST_BUSY * units), np.arange(units + 1)
        logs = np.outer(np.log(load), busy) - gammaln(busy + 1)
        logs[:, -1] -= np.log1p(-load / units)  # the last takes in every length of the queue
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        next_is_busy = np.maximum(busy[:, None] - busy[:-1], 0) / (units - busy[:-1])
        among_the_busy = np.column_stack([np.ones(units + 1), next_is_busy.cumprod(axis=1)])
        return chances / chances.sum(axis=1, keepdims=True) @ among_the_busy


def timed_by(standard: MappedStandard | None, city: City) -> City:
    """The city with targets near a standard's: for each priority, the shortest of its times."""
    if standard is None:
        return city
    handling, turnout = (float(city.calls[stage].mean()) for stage in ("handling", "turnout"))
    before = {"received": 0.0, "dispatched": handling, "en_route": handling + turnout}
    targets = np.full(len(city.priorities), float(HOURS))  # so long that none is late
    for target in standard.targets:
        minutes = (target.within or target.goal) + before[target.start]
        targets = np.where(standard.covers(target), np.minimum(targets, minutes), targets)
    priorities = [p._replace(target=t) for p, t in zip(city.priorities, targets, strict=True)]
    return dataclasses.replace(city, priorities=priorities)


@jit_entry
def add_lateness(
    counts: Array,
    busy: Array,
    nearest: Array,
    late: Array,
    demand: Array,
    as_it_is: Array,
    with_unit_at: Array,
) -> None:
    """Add up the fields of `Lateness`. `nearest` and `late` are [zone, its nth nearest station].

    Units beyond a new one are asked only if that is busy too. So every call is first counted as if
    the new unit were the nearest, and the units that are in fact nearer then correct that.
    """
    for hour in range(len(counts)):
        now, then, behind_new = busy[hour, 0], busy[hour, 1], 0.0
        for zone in range(len(nearest)):
            share, nearer, correction = demand[hour, zone], 0, 0.0
            for rank in range(nearest.shape[1]):
                station, chance = nearest[zone, rank], share * late[zone, rank]
                by_new_unit = chance * (then[nearer] - then[nearer + 1])
                with_unit_at[hour, station] += correction + by_new_unit
                farther = nearer + counts[hour, station]
                behind = chance * (then[nearer + 1] - then[farther + 1])
                as_it_is[hour] += chance * (now[nearer] - now[farther])
                correction += chance * (then[nearer] - then[farther]) - behind
                behind_new += behind
                nearer = farther
            as_it_is[hour] += share * LATE_IF_QUEUED * now[nearer]
            behind_new += share * LATE_IF_QUEUED * then[nearer + 1]
        for station in range(counts.shape[1]):
            with_unit_at[hour, station] += behind_new
