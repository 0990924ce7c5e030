"""Decisions sorted into a small table of situations that a person can read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array


class Axis(NamedTuple):
    """One side of the table, such as the number of idle units."""

    title: str
    starts: tuple[int, ...]  # the least value of each bin
    measure: Callable[[Observation], Array]  # the value for each of a batch of observations

    @property
    def labels(self) -> list[str]:
        spans = zip(self.starts, self.starts[1:], strict=False)
        closed = [str(low) if high == low + 1 else f"{low}–{high - 1}" for low, high in spans]
        return [*closed, f"{self.starts[-1]}+"]

    def bins(self, observations: Observation) -> Array:
        """The index of each observation's bin."""
        return np.searchsorted(self.starts[1:], self.measure(observations), side="right")
