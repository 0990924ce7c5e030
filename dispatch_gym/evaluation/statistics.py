"""Means over episodes, with Student's 95% intervals."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from dispatch_gym.core.estimate import Estimate


def estimate(values: ArrayLike) -> Estimate:
    """The mean of independent values, with Student's interval."""
    sample = np.asarray(values, float)
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    margin = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - margin, mean + margin)


def difference(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """The mean difference, taken episode by episode so that the noise they share cancels."""
    return estimate(np.subtract(values, reference))


def percent_change(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """The change in the mean, in percent, with the delta method's interval for paired means."""
    return estimate(percent_terms(values, reference))


def percent_terms(values: ArrayLike, reference: ArrayLike) -> NDArray[np.float64]:
    """Each episode's part in `percent_change`. Terms of several conditions may be averaged."""
    sample, base = np.asarray(values, float), np.asarray(reference, float)
    if base.mean() == 0:
        return np.full(len(sample), math.nan)
    ratio = sample.mean() / base.mean()
    return 100 * (ratio - 1 + (sample - ratio * base) / base.mean())
