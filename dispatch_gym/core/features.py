"""How a learned agent sees a decision: a few candidate actions, each a row of features."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

# Only so many actions are weighed, however large the problem.
MAX_CANDIDATES = 6


class Candidates(NamedTuple):
    """The candidate actions of a batch of observations. Entries past a count are zero."""

    counts: Array  # [observation]: how many candidates it has
    actions: Array  # [observation, candidate]
    features: Array  # [observation, candidate, feature]

    def of(self, observations: Any) -> "Candidates":
        """A copy of those of the observations at these indices."""
        return Candidates(*(array[observations] for array in self))

    def present(self) -> Array:
        """Whether each [observation, index] holds a candidate."""
        return np.arange(MAX_CANDIDATES) < self.counts[:, None]

    def or_first(self, indices: Array) -> Array:
        """An index for each observation, with 0 in place of any that holds no candidate."""
        return indices * (indices < self.counts)

    def actions_at(self, indices: Array) -> Array:
        """The action of one candidate for each observation."""
        return self.actions.ravel()[np.arange(0, self.actions.size, MAX_CANDIDATES) + indices]


class FeatureExtractor(ABC):
    """Lists the candidate actions of flat observations, and the features of each.

    The first feature is the prior policy's cost: an untrained agent takes the candidate for which
    it is least. An extractor may hold working space, so each thread needs a separate one.
    """

    names: tuple[str, ...]  # of the features; they are saved with an agent
    shared: tuple[str, ...] = ()  # those that describe the state, and not a candidate

    def __init__(self, observation_spec: ObservationSpec) -> None:
        self.observation_spec = observation_spec

    def blank(self, observations: int) -> Candidates:
        """Make zeroed arrays with room for this many observations."""
        return Candidates(
            np.zeros(observations, np.int64),
            np.zeros((observations, MAX_CANDIDATES), np.int64),
            np.zeros((observations, MAX_CANDIDATES, len(self.names)), np.float32),
        )

    def __call__(self, rows: Array) -> Candidates:
        """Return the candidates of each row, which is an observation with its fields joined."""
        candidates = self.blank(len(rows))
        self.fill(rows, candidates)
        return candidates

    def bind(self, rows: Array, candidates: Candidates) -> Callable[[], None]:
        """A way to fill these candidates from whatever the rows hold, again and again."""

        def refill() -> None:
            for array in candidates:
                array.fill(0)
            self.fill(rows, candidates)

        return refill

    @abstractmethod
    def fill(self, rows: Array, candidates: Candidates) -> None:
        """Write at least one candidate for each row: action 0 if there is no choice."""


class FieldFeatures(FeatureExtractor):
    """For a problem with a few actions that are always legal, each of them a candidate.

    The features are the named observation fields, which have one value for each action.
    """

    def __init__(self, observation_spec: ObservationSpec, fields: Sequence[str]) -> None:
        super().__init__(observation_spec)
        self.names = tuple(fields)
        lengths = {observation_spec.space[name].shape for name in fields}
        if lengths not in [{(count,)} for count in range(1, MAX_CANDIDATES + 1)]:
            raise InputError(
                f"The fields {', '.join(fields)} must have one value for each action, of "
                f"{MAX_CANDIDATES} at most. For more, write a FeatureExtractor that picks a few."
            )

    def fill(self, rows: Array, candidates: Candidates) -> None:
        observations = self.observation_spec.split_rows(rows)
        features = np.stack([observations[name] for name in self.names], axis=-1)
        actions = features.shape[1]
        candidates.counts[:] = actions
        candidates.actions[:, :actions] = np.arange(actions)
        candidates.features[:, :actions] = features


class CostModel(Protocol):
    """What an agent has learned."""

    def costs(self, counts: Array, features: Array) -> Array:
        """The cost of each [observation, candidate]; infinite past an observation's count."""


class GreedyPolicy(Policy):
    """Takes the candidate action that a cost model finds cheapest."""

    def __init__(self, network: CostModel, extractor: FeatureExtractor) -> None:
        self.network = network
        self._extractor = extractor
        self._observation_spec = extractor.observation_spec

    def act(self, rows: Array) -> Array:
        counts, actions, features = self._extractor(rows)
        cheapest = self.network.costs(counts, features).argmin(axis=1)
        return actions[np.arange(len(rows)), cheapest]
