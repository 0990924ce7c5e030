"""Effects of hour and place, kept only as far as they predict days that they were not fitted on."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from dispatch_gym.core.types import Array

FOLDS = 5  # of days. Being no multiple of 7, it spreads each weekday over all of them.
PRIOR_STRENGTHS = (0.5, 2, 8, 32, 128, 512)  # in calls that are taken to show no effect
LEAST_GAIN = 3.0  # in the log-likelihood of the days left out

Smoother = Callable[[Array], Array]  # sums each cell with its neighbours, over the last axes


def by_fold(days: Array, cells: Array, amounts: Array, size: int) -> Array:
    """The total of the amounts, as [fold, cell]."""
    return np.bincount(days % FOLDS * size + cells, amounts, FOLDS * size).reshape(FOLDS, size)


def supported_factors(observed: Array, expected: Array, smoothers: Sequence[Smoother]) -> Array:
    """Each cell's factor on what was expected; all 1 if no smoothing of the ratios predicts better.

    Both arrays have a first axis of folds. They are counts, or amounts that vary as counts do.
    """
    best, best_gain = np.ones(observed.shape[1:]), LEAST_GAIN
    for smooth in smoothers:
        seen, due = smooth(observed), smooth(expected)
        all_seen, all_due = seen.sum(axis=0), due.sum(axis=0)
        for prior in PRIOR_STRENGTHS:
            factors = np.maximum((all_seen - seen + prior) / (all_due - due + prior), 1e-3)
            gain = float((observed * np.log(factors) - expected * (factors - 1)).sum())
            if gain > best_gain:
                best, best_gain = np.maximum((all_seen + prior) / (all_due + prior), 1e-3), gain
    return best


def has_effect(factors: Array) -> bool:
    return bool(np.ptp(factors) > 0)


def round_the_clock(hours: int, width: float) -> Array:
    """[hour, hour]: Gaussian weights that are 1 at the hour itself, in a period that repeats."""
    apart = abs(np.arange(hours)[:, None] - np.arange(hours))
    return _bell(np.minimum(apart, hours - apart) / width)


def nearby(km: Array, shares: Sequence[float]) -> list[Array]:
    """The same for zones, with widths that are these shares of the typical distance."""
    typical = max(float(np.median(km)), 0.1)
    return [_bell(km.astype(float) / (share * typical)) for share in shares]


def _bell(widths: Array) -> Array:
    """Far tails are cut off, since arithmetic on tiny numbers is very slow."""
    return np.exp(-0.5 * np.minimum(widths, 6) ** 2) * (widths < 6)


def along_last(kernels: Sequence[Array]) -> list[Smoother]:
    return [lambda cells, kernel=kernel: cells @ kernel for kernel in kernels]  # type: ignore[misc]


def along_last_two(first: Sequence[Array], second: Sequence[Array]) -> list[Smoother]:
    return [
        lambda cells, one=one, other=other: one @ cells @ other  # type: ignore[misc]
        for one, other in itertools.product(first, second)
    ]
