"""How a learned agent sees a decision: a few candidate actions, each a row of features."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.types import Array

# Only so many actions are weighed, however large the problem.
MAX_CANDIDATES = 6


class Candidates(NamedTuple):
    """For a batch of observations. Entries past an observation's count are zero."""

    counts: Array
    actions: Array  # [observation, candidate]
    features: Array  # [observation, candidate, feature]


class FeatureExtractor(ABC):
    """Lists the candidate actions of flat observations, and the features of each.

    The first feature is the cost that an untrained agent goes by. An extractor may hold working
    space, so each thread needs its own.
    """

    names: tuple[str, ...]

    def __init__(self, observation_spec: ObservationSpec) -> None:
        self.observation_spec = observation_spec

    def blank(self, observations: int) -> Candidates:
        """Zeros, with room for so many observations."""
        return Candidates(
            np.zeros(observations, np.int64),
            np.zeros((observations, MAX_CANDIDATES), np.int64),
            np.zeros((observations, MAX_CANDIDATES, len(self.names)), np.float32),
        )

    def __call__(self, rows: Array) -> Candidates:
        candidates = self.blank(len(rows))
        self.fill(rows, candidates)
        return candidates

    @abstractmethod
    def fill(self, rows: Array, candidates: Candidates) -> None:
        """Write at least one candidate for each row: action 0 if there is no choice."""


class CostModel(Protocol):
    """What an agent has learned."""

    def costs(self, counts: Array, features: Array) -> Array:
        """The cost of each [observation, candidate]; infinite past an observation's count."""


class GreedyPolicy(Policy):
    """Takes the candidate action that a cost model finds cheapest."""

    def __init__(self, network: CostModel, extractor: FeatureExtractor) -> None:
        self.network, self._extractor = network, extractor
        self._observation_spec = extractor.observation_spec

    def act(self, rows: Array) -> Array:
        counts, actions, features = self._extractor(rows)
        cheapest = self.network.costs(counts, features).argmin(axis=1)
        return actions[np.arange(len(rows)), cheapest]
