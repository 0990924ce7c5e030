"""An observation's named fields, and the one row that backs them."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from gymnasium import spaces

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

Observation = dict[str, Array]


class ObservationSpec:
    """Where each named field lies in a flat row of float32, and the matching Gymnasium space."""

    def __init__(self, fields: Mapping[str, tuple[int, float]]) -> None:
        """`fields` gives each field's (length, upper bound). The lower bound is 0."""
        self.slices: dict[str, slice] = {}
        self.width = 0
        self.fields = dict(fields)
        for name, (length, _) in fields.items():
            self.slices[name] = slice(self.width, self.width + length)
            self.width += length

    @cached_property
    def space(self) -> spaces.Dict:
        """Made on first use, since it takes longer than the rest of a simulator."""
        return spaces.Dict(
            [
                (name, spaces.Box(np.float32(0), np.float32(max(high, 1)), (length,)))
                for name, (length, high) in self.fields.items()
            ]
        )

    @classmethod
    def of(
        cls,
        fields: Mapping[str, tuple[str, str]],
        sizes: Mapping[str, int],
        highs: Mapping[str, float],
        default_high: float,
    ) -> "ObservationSpec":
        """Work out the fields' lengths from what each has one value for.

        Args:
            fields: For each field, what it has one value for, such as "row × column", and its
                meaning.
            sizes: How many there are of each such thing.
            highs: The upper bounds of some fields. The others get `default_high`.
        """
        lengths = {
            name: math.prod(map(sizes.__getitem__, per.split(" × ")))
            for name, (per, _) in fields.items()
        }
        return cls(
            {name: (length, highs.get(name, default_high)) for name, length in lengths.items()}
        )

    def split(self, row: Array) -> Observation:
        """Turn one flat row into an observation, whose fields are views of the row."""
        return {name: row[where] for name, where in self.slices.items()}

    def split_rows(self, rows: Array) -> Observation:
        """Turn flat rows into a batch of observations, whose fields are views of the rows."""
        return {name: rows[:, where] for name, where in self.slices.items()}

    def join(self, observation: Observation) -> Array:
        """Turn one observation, or a batch, into flat rows: [observation, value]."""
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
