"""How long a city's drives take.

A route's *standard minutes* are a weighted sum of some measures of it, such as its length, times
the pace of the areas that it crosses. The median drive to a call is

    (`delay` + `travel_time_factor` × standard minutes) × the hour's pace,

where the first two belong to the call's priority. A random factor is applied to that.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.roster import DAY
from dispatch_gym.core.types import Array
from dispatch_gym.roads import median_minutes
from dispatch_gym.roads.geometry import on_plane

KWH, LENGTH, GRID, GIVEN = "KWH", "km", "km along a street grid", "your matrix"
NOISE_POINTS = 400
NORMAL_NOISE = np.array(
    [NormalDist().inv_cdf((n + 0.5) / NOISE_POINTS) for n in range(NOISE_POINTS)]
)
# A priority's spread is that of a drive of the first length. Below the second it stops growing.
SPREAD_MINUTES, SHORT_MINUTES = 5.0, 1.0


class Routes(NamedTuple):
    """The measures of the route between every two zones."""

    names: list[str]
    measures: Array  # [measure, from zone, to zone]
    grid_angle: float = 0.0  # of the measure `GRID`, in radians north of east

    @classmethod
    def of(cls, measures: dict[str, Array]) -> "Routes":
        return cls(list(measures), np.array(list(measures.values()), np.float32))

    @classmethod
    def by_formula(cls, km: Array) -> "Routes":
        """The formula of Kolesar, Walker and Hausner alone."""
        return cls([KWH], median_minutes(km)[None])


class Driving(NamedTuple):
    """What drives of all priorities have in common."""

    weights: Array  # by measure of a route
    route_pace: Array  # [from zone, to zone]: a factor for the areas that the route crosses
    hourly_pace: Array  # [weekday or weekend, hour]
    noise: Array  # [priority, NOISE_POINTS]: equally likely logs of the random factor, in spreads
    spread_decay: float  # the spread goes as the median drive to the power of minus this
    transport_pace: float  # on the standard minutes to hospital
    return_pace: float  # on those back to a station
    head_start: float  # minutes that a unit saves if it is not at a station when it is sent

    @classmethod
    def plain(cls, routes: Routes, paces: list[float]) -> "Driving":
        """The first measure alone, at all places and hours, with lognormal noise.

        A transport has the pace of the most urgent priority, and a drive back that of the slowest.
        """
        measures, zones, _ = routes.measures.shape
        return cls(
            weights=np.eye(measures)[0],
            route_pace=np.ones((zones, zones), np.float32),
            hourly_pace=np.ones((2, 24)),
            noise=np.tile(NORMAL_NOISE, (len(paces), 1)),
            spread_decay=0.0,
            transport_pace=paces[0],
            return_pace=max(paces),
            head_start=0.0,
        )

    def standard_minutes(self, routes: Routes) -> Array:
        """[from zone, to zone]"""
        return np.einsum("m,mab->ab", self.weights, routes.measures) * self.route_pace

    def traffic_at(self, week_minutes: Array) -> Array:
        """The factor on drives that begin at these minutes since a Monday's midnight."""
        return self.hourly_pace.ravel()[traffic_hour(week_minutes)]

    def weekly_pace(self) -> Array:
        """The pace in each hour of the week."""
        return np.repeat(self.hourly_pace, [5, 2], axis=0).ravel()


def grid_km(places: Array, angle: float) -> Array:
    """[from zone, to zone]: the distance along streets that cross at right angles."""
    points = on_plane(places, np.median(places, axis=0)) @ np.array([1, 1j]) * np.exp(-1j * angle)
    steps = points[:, None] - points
    return (abs(steps.real) + abs(steps.imag)).astype(np.float32)


def traffic_hour(week_minutes: Array) -> Array:
    """An index into the flattened `hourly_pace`, for minutes since a Monday's midnight."""
    return (24 * (week_minutes // DAY % 7 >= 5) + week_minutes // 60 % 24).astype(int)


def spread_scale(median_drives: Array, decay: float) -> Array:
    """The factor on a priority's spread for drives of these lengths."""
    return (np.maximum(median_drives, SHORT_MINUTES) / SPREAD_MINUTES) ** -decay
