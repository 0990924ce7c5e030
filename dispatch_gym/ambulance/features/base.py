"""What the compiled feature extractors of all ambulance decisions share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.core.features import Candidates, FeatureExtractor
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel, kernel_method
from dispatch_gym.jit.internals import bound_call, direct_call


@kernel_method
def extract(tables: Any, row: Array, actions: Array, features: Array) -> int:
    """Write an observation's candidate actions and their features. Returns how many."""
    return tables.extract(row, actions, features)


class CompiledExtractor(FeatureExtractor):
    """`tables` is a `NamedTuple` with an `extract` method, and a `FeatureRow` as `out`."""

    def __init__(
        self,
        observation_spec: AmbulanceObservationSpec,
        names: tuple[str, ...],
        tables: Any,
        shared: tuple[str, ...] = (),
    ) -> None:
        super().__init__(observation_spec)
        self.names, self.tables, self.shared = names, tables, shared
        self._extract_all: Callable[..., None] | None = None

    def fill(self, rows: Array, candidates: Candidates) -> None:
        rows = np.require(rows, np.float32, ("C", "W"))
        if self._extract_all is None:
            self._extract_all = direct_call(extract_all, self.tables, rows, *candidates)
        self._extract_all(self.tables, rows, *candidates)

    def bind(self, rows: Array, candidates: Candidates) -> Callable[[], None]:
        """Entries past a count keep what they held."""
        return bound_call(extract_all, self.tables, rows, *candidates)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_extract_all": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of the two views in a `FeatureRow` would no longer share their memory."""
        vars(self).update(state)
        self.tables = self.tables._replace(
            out=FeatureRow.allocate(self.tables.out.named.dtype.names)
        )


@jit_entry
def extract_all(tables: Any, rows: Array, counts: Array, actions: Array, features: Array) -> None:
    for index in range(len(rows)):
        counts[index] = extract(tables, rows[index], actions[index], features[index])
        if counts[index] == 0:
            counts[index], actions[index, 0] = 1, 0
            for feature in range(features.shape[2]):
                features[index, 0, feature] = 0.0


class FeatureRow(NamedTuple):
    """One candidate's features, by name and as the same memory in a plain row."""

    named: Array
    plain: Array

    @classmethod
    def allocate(cls, names: tuple[str, ...]) -> "FeatureRow":
        named = np.zeros(1, [(name, "f4") for name in names])
        return cls(named, named.view(np.float32))


@kernel
def copy_features(source: FeatureRow, features: Array) -> None:
    for index in range(len(features)):
        features[index] = source.plain[index]
