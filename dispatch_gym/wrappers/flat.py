"""The flat observation of `for_learning`."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.internals import bound_call
from dispatch_gym.wrappers.scaling import Scaling

LIMIT = 5.0  # in standard deviations; a value beyond it is clipped


def flat_names(extractor: FeatureExtractor) -> tuple[str, ...]:
    """The name of each value of a row. "drive[2]" is candidate 2's drive, less candidate 0's."""
    varying = [extractor.names[feature] for feature in _varying(extractor)]
    others = (f"{name}[{index}]" for index in range(1, MAX_CANDIDATES) for name in varying)
    return (*extractor.names, *others)


def _varying(extractor: FeatureExtractor) -> Array:
    """The indices of the features in which candidates can differ."""
    return np.flatnonzero([name not in extractor.shared for name in extractor.names])


class Flattener:
    """Turns candidates into rows of standardised numbers.

    A row has the first candidate's features, and then each other candidate's differences from the
    first. A missing candidate is a copy of the first, so its differences are 0.
    """

    def __init__(self, extractor: FeatureExtractor, scaling: Scaling) -> None:
        self.names = flat_names(extractor)
        self.space = spaces.Box(-LIMIT, LIMIT, (len(self.names),), np.float32)
        factors = [scaling.mean, 1 / scaling.spread, 1 / scaling.difference_spread]
        self._tables = np.array(factors, np.float32), _varying(extractor).astype(np.uint32)

    def __call__(self, candidates: Candidates) -> Array:
        """[observation, value]"""
        rows = np.empty((len(candidates.counts), len(self.names)), np.float32)
        flatten(*self._tables, candidates.counts, candidates.features, rows)
        return rows

    def bind(self, candidates: Candidates, rows: Array) -> Callable[[], None]:
        """A quick way to flatten whatever these candidates hold into the rows, again and again."""
        return bound_call(flatten, *self._tables, candidates.counts, candidates.features, rows)


@jit_entry
def flatten(factors: Array, varying: Array, counts: Array, features: Array, rows: Array) -> None:
    mean, scale, difference_scale = factors[0], factors[1], factors[2]
    for index in range(len(rows)):
        first, row = features[index, 0], rows[index]
        for feature in range(len(first)):
            row[feature] = clipped((first[feature] - mean[feature]) * scale[feature])
        for candidate in range(1, MAX_CANDIDATES):
            other = features[index, candidate] if candidate < counts[index] else first
            differences = row[len(first) + (candidate - 1) * len(varying) :]
            for place in range(len(varying)):
                which = varying[place]
                differences[place] = clipped(
                    (other[which] - first[which]) * difference_scale[which]
                )


@kernel
def clipped(value: np.float32) -> np.float32:
    return min(max(value, np.float32(-LIMIT)), np.float32(LIMIT))
