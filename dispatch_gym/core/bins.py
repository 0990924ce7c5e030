"""Decisions sorted into a small table of situations that a person can read."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array


class Axis(NamedTuple):
    """One side of the table: a measure of an observation, cut into bins of whole numbers."""

    title: str
    starts: tuple[int, ...]  # the least value of each bin
    measure: Callable[[Observation], Array]  # the value for each of a batch of observations

    @property
    def labels(self) -> list[str]:
        """A name for each bin, such as "2", "3–4" or "5+"."""
        spans = itertools.pairwise(self.starts)
        closed = [str(low) if high == low + 1 else f"{low}–{high - 1}" for low, high in spans]
        return [*closed, f"{self.starts[-1]}+"]

    def bins(self, observations: Observation) -> Array:
        """The index of each observation's bin."""
        return np.searchsorted(self.starts[1:], self.measure(observations), side="right")
