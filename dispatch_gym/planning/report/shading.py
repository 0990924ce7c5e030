"""What the colours of a map's zones say: demand, lateness, or who gains and who loses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.planning.outcomes import by_area
from dispatch_gym.planning.report.ground import Ground, round_number

# Each runs from light to dark, so that it reads in grey and to the colour-blind.
GREENS = "#edf4e7", "#d3e8c8", "#a5d09b", "#68af72", "#2f8550"
REDS = "#fdf3e4", "#fce0bd", "#f9c28f", "#f29c63", "#e0713f", "#bd4629"
BLUE_TO_RED = "#3f83bd", "#8bb9dc", "#cfe2f1", "#efefec", "#fbdcc0", "#f3a56f", "#d3592f"
CHANGE_POINTS = 0.5, 3, 10
LEAST_CALLS = 1_000  # behind a zone's colour; one with fewer is pooled with its neighbours
MOST_POOLED = 40  # zones
CLEAR = 2.0  # standard errors


class Shading(NamedTuple):
    title: str
    key: list[tuple[str, str]]  # a colour, and what it stands for
    classes: Array  # by zone: an index into the key
    notes: list[str]  # by zone


class AreaChange(NamedTuple):
    """In the zones to which a station is the nearest today."""

    name: str
    today: float  # this and the next are shares of its calls
    planned: float
    weekly: float  # late calls


def blank(ground: Ground) -> Shading:
    """While there is nothing to show yet."""
    zones, colour = len(ground.zones), BLUE_TO_RED[len(CHANGE_POINTS)]
    return Shading("Working…", [(colour, "")], np.zeros(zones, int), ["No figure yet"] * zones)


def demand(ground: Ground) -> Shading:
    weekly = 7 * ground.city.demand.sum(axis=0)[: ground.city.call_zones]
    density = weekly / ground.square_km
    levels = np.quantile(density[density > 0], [0.25, 0.5, 0.75, 0.92])
    breaks = sorted({round_number(level) for level in levels})
    notes = [f"{calls:,.1f} calls a week" for calls in weekly]
    return _shading("Calls a week per km²", GREENS, breaks, density, "", notes)


def lateness(ground: Ground, today: Array, planned: Array | None = None) -> Shading:
    """Each is [calls or late calls, zone]. A plan is shown on today's scale."""
    sides = _pooled(ground, today, today if planned is None else planned)
    before, percent = (100 * late / np.maximum(calls, 1) for calls, late in sides)
    low, high = np.quantile(before, [0.05, 0.95])
    step = round_number(max((high - low) / 3, 1.0))
    breaks = (step * (low // step + np.arange(1, len(REDS)))).tolist()
    title = "Late calls today" if planned is None else "Late calls under this plan"
    return _shading(title, REDS, breaks, percent, "%", [f"{value:.1f}% late" for value in percent])


def change(ground: Ground, before: Array, after: Array) -> Shading:
    today, planned, points = _clear_change(*_pooled(ground, before, after))
    classes = len(CHANGE_POINTS) + np.sign(points) * np.digitize(abs(points), CHANGE_POINTS)
    small, large, largest = CHANGE_POINTS
    sizes = f"{small:g}–{large:g}", f"{large:g}–{largest:g}", f"{largest:g}+"
    labels = [f"down {sizes[2]}", *sizes[1::-1], "no clear change", *sizes[:2], f"up {sizes[2]}"]
    notes = [f"from {a:.1%} to {b:.1%} late" for a, b in zip(today, planned, strict=True)]
    title = "Late calls, change in points"
    return Shading(title, list(zip(BLUE_TO_RED, labels, strict=True)), classes.astype(int), notes)


def changed_areas(ground: Ground, before: Array, after: Array, demand: float) -> list[AreaChange]:
    """Those whose share of late calls clearly changes, from most gain to most loss."""
    city = ground.city
    today, planned, points = _clear_change(by_area(city, before), by_area(city, after))
    weekly = 7 * city.calls_by_area * (planned * demand - today)
    found = [
        AreaChange(name, float(today[n]), float(planned[n]), float(weekly[n]))
        for n, name in enumerate(city.stations)
        if abs(points[n]) >= 0.1 and abs(weekly[n]) >= 0.05
    ]
    return sorted(found, key=lambda area: area.weekly)


def _clear_change(before: Array, after: Array) -> tuple[Array, Array, Array]:
    """The two shares, and their difference in points, or 0 where that could be chance.

    Both sides met the same calls, so the error is taken as that of one side alone.
    """
    calls = np.maximum(np.minimum(before[0], after[0]), 1)
    today, planned = (late / np.maximum(every, 1) for every, late in (before, after))
    is_clear = abs(planned - today) > CLEAR * np.sqrt((today + planned) / 2 / calls)
    return today, planned, 100 * (planned - today) * is_clear


def _pooled(ground: Ground, *sides: Array) -> list[Array]:
    from scipy.spatial import KDTree

    most = min(MOST_POOLED, len(ground.zones))
    nearest = KDTree(ground.zones).query(ground.zones, list(range(1, most + 1)))[1]
    calls = sides[0][0][nearest]
    is_needed = calls.cumsum(axis=1) - calls < LEAST_CALLS
    return [(side[:, nearest] * is_needed).sum(axis=2) for side in sides]


def _shading(
    title: str,
    colours: Sequence[str],
    breaks: Sequence[float],
    values: Array,
    unit: str,
    notes: list[str],
) -> Shading:
    labels = [f"{low:g}–{high:g}{unit}" for low, high in zip([0, *breaks], breaks, strict=False)]
    key = list(zip(colours, [*labels, f"{breaks[-1]:g}{unit}+"], strict=False))
    return Shading(title, key, np.digitize(values, breaks), notes)
