"""Where the marks of a report's charts go. The templates draw them as SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array
from dispatch_gym.planning.report.ground import round_number
from dispatch_gym.planning.scores import Score

LEFT, RIGHT, TOP, BOTTOM = 62, 780, 34, 250  # of the curve's axes
LEAST_MARGIN = 20  # unit-hours, at each end of it
OFF_SCALE = 4  # times the best gain; one poor option would squeeze the others into a dot


class Bar(NamedTuple):
    """A change and its interval, in percent of the chart's width."""

    zero: float
    mean: float
    low: float
    high: float
    is_off_scale: bool


class CurvePoint(NamedTuple):
    x: float
    y: float
    low: float
    high: float
    label: str
    is_met: bool  # the whole standard


class CurveChart(NamedTuple):
    title: str
    points: list[CurvePoint]
    goal: float  # its height
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def bars(changes: Sequence[Estimate]) -> list[Bar]:
    """On one scale."""
    finite = [0.0, *(value for change in changes for value in change if math.isfinite(value))]
    left, right = min(finite), max(finite)
    if any(change.high < 0 for change in changes):
        right = min(right, -OFF_SCALE * left)

    def place(value: float, otherwise: float = 0.0) -> float:
        value = value if math.isfinite(value) else otherwise
        return round(4 + 92 * (min(value, right) - left) / (right - left or 1), 2)

    return [
        Bar(place(0), place(mean), place(low, mean), place(high, mean), mean > right)
        for mean, low, high in changes
    ]


def curve(
    hours: Sequence[float], scores: Sequence[Score], marks: Sequence[tuple[str, bool]]
) -> CurveChart:
    """One target's score against unit-hours. `marks` has each point's label and `is_met`."""
    target = scores[0].target
    factor, unit = (1, " min") if target.mean else (100, "%")
    values = factor * np.array([score.estimate for score in scores])
    values = np.nan_to_num(np.where(np.isnan(values), values[:, :1], values))
    x_ticks, y_ticks = (
        _ticks([min(hours) - LEAST_MARGIN, max(hours) + LEAST_MARGIN]),
        _ticks([*values.ravel(), factor * target.goal]),
    )

    def across(value: float) -> float:
        return round(float(np.interp(value, x_ticks[[0, -1]], [LEFT, RIGHT])), 1)

    def up(value: float) -> float:
        return round(float(np.interp(value, y_ticks[[0, -1]], [BOTTOM, TOP])), 1)

    return CurveChart(
        target.title,
        [
            CurvePoint(across(x), up(mean), up(low), up(high), *mark)
            for x, (mean, low, high), mark in zip(hours, values, marks, strict=True)
        ],
        up(factor * target.goal),
        [(across(tick), f"{tick:,g}") for tick in x_ticks],
        [(up(tick), f"{tick:g}{unit}") for tick in y_ticks],
    )


def _ticks(values: Sequence[float]) -> Array:
    """Round numbers that reach just beyond the values."""
    low, high = min(values), max(values)
    step = round_number(max(high - low, 1e-3) / 4)
    ticks = step * np.arange(math.ceil(low / step - 1.02), math.floor(high / step + 1.02) + 1)
    return ticks.round(9)
