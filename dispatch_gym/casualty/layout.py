"""Where a scenario's places are: reading their positions, and putting them on streets."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym import roads
from dispatch_gym.casualty.grid import generated_streets
from dispatch_gym.casualty.streets import Streets
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry

TOWN_KM, MOST_GROWTH = 3, 2  # a place is far if it makes a town more than so many times as wide
FAR_KM, MAX_KM_APART = 100, 1_500
OFF_ROAD_KM, MAX_KM_FROM_ROADS = 0.5, 2

_KM_LIMITS, _DEGREE_LIMITS = {"x": 500, "y": 500}, {"lon": 180, "lat": 90}
POSITION_KEYS = (*_KM_LIMITS, *_DEGREE_LIMITS)
_ONE_WAY = "Give every place in one way: lat and lon, or x and y in km."
_UNITS = "x and y are km, not metres or degrees."
_SWAPPED = "Its lat and lon look swapped."
_LEAST_REACH_KM = 0.1  # roads that are narrower, as one avenue is, would shrink an area to nothing
_ORIGIN = np.zeros(2)  # where x and y count from, on generated streets


class Position(NamedTuple):
    """Where a place is."""

    point: tuple[float, ...]  # longitude and latitude, or x and y in km
    in_degrees: bool


def read_position(table: Mapping[str, Any], name: str) -> Position:
    """The position in the table of the place called `name`."""
    in_degrees = "lat" in table or "lon" in table
    if in_degrees and ("x" in table or "y" in table):
        raise InputError(f"{name} has two positions. {_ONE_WAY}")
    point = []
    for axis, limit in (_DEGREE_LIMITS if in_degrees else _KM_LIMITS).items():
        value = table.get(axis)
        if isinstance(value, int | float) and abs(value) > limit:
            hint = "lat and lon are degrees, and may be swapped." if in_degrees else _UNITS
            allowed = validation.span(-limit, limit)
            raise InputError(f"{axis} of {name} must be a number {allowed}, not {value}. {hint}")
        point.append(validation.number(f"{axis} of {name}", value, -limit, limit))
    return Position(tuple(point), in_degrees)


def read_area(given: object, in_degrees: bool) -> Array:
    """The two corners of a scenario's `area`, which is written in the same way as its places."""
    first, second = axes = list(_DEGREE_LIMITS if in_degrees else _KM_LIMITS)
    if not (
        isinstance(given, dict)
        and given.keys() == set(axes)
        and all(isinstance(ends, list) and len(ends) == 2 for ends in given.values())
    ):
        raise InputError(f"Write area = {{ {first} = [least, most], {second} = [least, most] }}.")
    corners = ({axis: given[axis][end] for axis in axes} for end in range(2))
    return np.array([read_position(corner, "area").point for corner in corners])


def town_area(positions: Sequence[Position]) -> Array:
    """The two corners of the largest group of places that stand together, without the far ones."""
    points = np.array([position.point for position in positions])
    km = geometry.on_plane(points, points[0]) if positions[0].in_degrees else points
    town = max((_grown(km, [seed]) for seed in range(len(km))), key=len)
    if len(town) == 1 < len(km):  # in open country, the two nearest set the scale
        apart = abs(km[:, None] - km).max(axis=2) + np.diag([np.inf] * len(km))
        town = _grown(km, list(divmod(int(apart.argmin()), len(km))))
    return np.array([points[town].min(axis=0), points[town].max(axis=0)])


def _grown(km: Array, group: list[int]) -> list[int]:
    """Add the place that widens the group least, for as long as that place is not far."""
    while len(group) < len(km):
        low, high = km[group].min(axis=0), km[group].max(axis=0)
        widths = (np.maximum(km, high) - np.minimum(km, low)).max(axis=1)
        widths[group] = np.inf
        if widths.min() > MOST_GROWTH * max((high - low).max(), TOWN_KM):
            break
        group.append(int(widths.argmin()))
    return group


def streets_for(
    names: Sequence[str],
    positions: Sequence[Position],
    area: Array,
    road_paths: Sequence[Path],
) -> Streets:
    """Put the places on the given roads, or else on generated ones."""
    if len({position.in_degrees for position in positions}) > 1:
        raise InputError(_ONE_WAY)
    points = np.array([position.point for position in positions])
    in_degrees = positions[0].in_degrees
    if not in_degrees:
        _check_not_degrees(points)
    if road_paths:
        network = roads.read(*road_paths).connected()
        places = points if in_degrees else _about_middle(network, points, area)
        _check_near_roads(names, places, network, in_degrees)
        return Streets(network, places)
    places = points if in_degrees else geometry.off_plane(points, _ORIGIN)
    _check_near_each_other(names, places, in_degrees)
    return generated_streets(places, area if in_degrees else geometry.off_plane(area, _ORIGIN))


def _about_middle(network: roads.Network, points: Array, area: Array) -> Array:
    """The places of x and y that count from the middle of the roads. An area shrinks to fit."""
    middle = np.median(network.places, axis=0)
    reach = np.quantile(abs(geometry.on_plane(network.places, middle)), 0.9, axis=0).min()
    if _LEAST_REACH_KM < reach < abs(area).max():
        factor = reach / abs(area).max()
        _note(
            f"x and y are multiplied by {factor:.2g}, so that the scenario's area fits the roads."
        )
        points = points * factor
    return geometry.off_plane(points, middle)


def _check_not_degrees(points: Array) -> None:
    """Degrees that are taken for km make a tiny cluster, far from the origin."""
    width = np.ptp(points, axis=0).max()
    if 0 < width < 0.5 and abs(points).max() > 5:
        _note(f"The places span {1000 * width:.0f} m. If x and y are degrees, write lon and lat.")


def _check_near_each_other(names: Sequence[str], places: Array, in_degrees: bool) -> None:
    apart = geometry.straight_km(places[:, None], places)
    central = apart.sum(axis=1).argmin()
    for name, place, km in zip(names, places, apart[central], strict=True):
        if km <= FAR_KM:
            continue
        problem = f"{name} is {km:,.0f} km from {names[central]}."
        if not in_degrees:
            problem += f" {_UNITS}"
        elif geometry.straight_km(place[::-1], places[central]) <= FAR_KM:
            problem += f" {_SWAPPED}"
        if km > MAX_KM_APART:
            raise InputError(f"{problem} Correct it.")
        _note(f"{problem} Check its position.")


def _check_near_roads(
    names: Sequence[str], places: Array, network: roads.Network, in_degrees: bool
) -> None:
    if len(network.places) < 2:
        raise InputError("No two nodes of the roads connect both ways. Give two-way roads.")
    for name, place, km in zip(names, places, network.snap(places)[1], strict=True):
        problem = f"{name} is {km:,.1f} km from the roads."
        if km > MAX_KM_FROM_ROADS:
            if not in_degrees:
                problem += " x and y are km from their middle."
            elif network.snap(place[None, ::-1])[1][0] <= MAX_KM_FROM_ROADS:
                problem += f" {_SWAPPED}"
            raise InputError(f"{problem} Correct it, or them.")
        if km > OFF_ROAD_KM:
            _note(f"{problem} It is put at their nearest node, and the way there takes no time.")


def _note(message: str) -> None:
    warnings.warn(message, stacklevel=1)
