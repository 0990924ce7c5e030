"""What the compiled feature extractors of all ambulance decisions share."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.core.features import Candidates, FeatureExtractor
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel, kernel_method


@kernel_method
def extract(tables: Any, row: Array, actions: Array, features: Array) -> int:
    """Write an observation's candidate actions and their features. Returns how many."""
    return tables.extract(row, actions, features)


class CompiledExtractor(FeatureExtractor):
    """`tables` is a `NamedTuple` with an `extract` method."""

    def __init__(
        self, observation_spec: AmbulanceObservationSpec, names: tuple[str, ...], tables: Any
    ) -> None:
        super().__init__(observation_spec)
        self.names, self.tables = names, tables

    def fill(self, rows: Array, candidates: Candidates) -> None:
        extract_all(self.tables, rows, *candidates)


@jit_entry
def extract_all(tables: Any, rows: Array, counts: Array, actions: Array, features: Array) -> None:
    for index in range(len(rows)):
        counts[index] = max(extract(tables, rows[index], actions[index], features[index]), 1)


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
