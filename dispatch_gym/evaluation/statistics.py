"""Means over episodes, with Student's 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """The bounds are NaN where one episode gives no interval."""

    mean: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(*(value * factor for value in self))

    def text(self, digits: int, sign: str = "+", unit: str = "") -> str:
        mean, low, high = (f"{value:{sign}.{digits}f}" for value in self)
        return f"{mean}{unit}" if math.isnan(self.low) else f"{mean}{unit} [{low}, {high}]"


def estimate(values: ArrayLike) -> Estimate:
    sample = np.asarray(values, float)
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    margin = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - margin, mean + margin)


def difference(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """Episode by episode, which cancels the luck of the calls."""
    return estimate(np.subtract(values, reference))


def percent_change(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """The change in the mean, with the delta method's interval for a ratio of paired means."""
    return estimate(percent_terms(values, reference))


def percent_terms(values: ArrayLike, reference: ArrayLike) -> NDArray[np.float64]:
    """Each episode's part in `percent_change`. Terms of several conditions may be averaged."""
    ours, theirs = np.asarray(values, float), np.asarray(reference, float)
    if theirs.mean() == 0:
        return np.full(len(ours), math.nan)
    ratio = ours.mean() / theirs.mean()
    return 100 * (ratio - 1 + (ours - ratio * theirs) / theirs.mean())
