"""How every learned agent sees a decision: a few options, each a row of features."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.compiled import Array

# Only so many options are weighed, however large the problem.
SLOTS = 6


class Options(NamedTuple):
    """For a batch of observations. Slots past an observation's count are zero."""

    counts: Array
    actions: Array  # [observation, slot]
    features: Array  # [observation, slot, feature]


class Describer(ABC):
    """The first feature is the cost that an untrained agent goes by.

    It may hold working space, so each thread needs its own.
    """

    names: tuple[str, ...]

    def __init__(self, env: Any) -> None:
        self.layout = env.layout

    def blank(self, observations: int) -> Options:
        return Options(
            np.zeros(observations, np.int64),
            np.zeros((observations, SLOTS), np.int64),
            np.zeros((observations, SLOTS, len(self.names)), np.float32),
        )

    def __call__(self, rows: Array) -> Options:
        options = self.blank(len(rows))
        self.fill(rows, *options)
        return options

    def training_rewards(self, rewards: Array, assigned: Array, after: Options) -> Array:
        """What to learn from, on the scale of that cost."""
        return rewards

    @abstractmethod
    def fill(self, rows: Array, *options: Array) -> None:
        """With at least one option for each row: action 0 if there is no choice."""
