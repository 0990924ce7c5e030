"""An observation's named fields, and the one row that backs them."""

import math
from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

Observation = dict[str, Array]


class ObservationSpec:
    def __init__(self, fields: Mapping[str, tuple[int, float]]) -> None:
        """Each field has a length and an upper bound. The lower bound is 0."""
        self.slices: dict[str, slice] = {}
        self.width = 0
        boxes: list[tuple[str, spaces.Space]] = []
        for name, (length, high) in fields.items():
            self.slices[name] = slice(self.width, self.width + length)
            self.width += length
            boxes.append((name, spaces.Box(np.float32(0), np.float32(max(high, 1)), (length,))))
        self.space = spaces.Dict(boxes)

    @classmethod
    def of(
        cls,
        fields: Mapping[str, tuple[str, str]],
        sizes: Mapping[str, int],
        highs: Mapping[str, float],
        usual_high: float,
    ) -> "ObservationSpec":
        """For fields with a value for each `unit × incident` or the like, given those sizes."""
        lengths = {
            name: math.prod(map(sizes.__getitem__, per.split(" × ")))
            for name, (per, _) in fields.items()
        }
        return cls(
            {name: (length, highs.get(name, usual_high)) for name, length in lengths.items()}
        )

    def split(self, row: Array) -> Observation:
        return {name: row[where] for name, where in self.slices.items()}

    def split_rows(self, rows: Array) -> Observation:
        return {name: rows[:, where] for name, where in self.slices.items()}

    def join(self, observation: Observation) -> Array:
        """One row for each observation, from a single one or a batch."""
        try:
            parts = [observation[name] for name in self.slices]
            rows = np.concatenate(parts, axis=-1, dtype=np.float32)
            fits = rows.shape[-1] == self.width
        except (KeyError, IndexError, TypeError, ValueError):
            fits = False
        if not fits:
            raise InputError(
                "The observation does not fit the environment that this policy was made for. "
                f"Pass it unflattened, with the fields {', '.join(self.slices)}."
            )
        return np.ascontiguousarray(rows.reshape(-1, self.width))
