"""Arithmetic on vectors of sixteen numbers at once (SIMD), for compiled code.

The compiler vectorises long loops by itself, but not loops over the 25 zones of a small grid.
Vectors take +, - and *, with another vector or with a number of the same precision on the right.
Rows that `load` and `store` touch are contiguous, and `padded` to a whole number of vectors.

The functions here define the operations on small arrays. Where numba allows it, the same
operations on the processor's own vectors take their place.
"""

from typing import Any

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit import internals
from dispatch_gym.jit.decorators import kernel

VECTOR_SIZE = 16
Vector = Any


def padded(rows: Array, dtype: Any) -> Array:
    """A copy whose last axis is filled up with zeros to a multiple of VECTOR_SIZE."""
    width = rows.shape[-1]
    copy = np.zeros((*rows.shape[:-1], width + -width % VECTOR_SIZE), dtype)
    copy[..., :width] = rows
    return copy


@kernel
def load(row: Array, start: int) -> Vector:
    return row[start : start + VECTOR_SIZE].copy()


@kernel
def store(row: Array, start: int, vector: Vector) -> None:
    for index in range(VECTOR_SIZE):
        row[start + index] = vector[index]


@kernel
def broadcast(number: Any) -> Vector:
    """A vector with the number in every place."""
    return np.full(VECTOR_SIZE, number)


@kernel
def minimum(vector: Vector, other: Any) -> Vector:
    return np.where(vector < other, vector, other)


@kernel
def maximum(vector: Vector, other: Any) -> Vector:
    return np.where(vector > other, vector, other)


@kernel
def where_at_least(vector: Vector, floor: Vector, value: Any) -> Vector:
    """The value in the places where the vector reaches the floor, and 0 in the others."""
    return np.where(vector >= floor, np.float64(value), 0.0)


@kernel
def min_of(vector: Vector) -> Any:
    return vector.min()


@kernel
def sum_of(vector: Vector) -> Any:
    """Adds the two halves until one number is left. Saved agents rely on this order."""
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return vector[0]


if "simd" in internals.FEATURES:
    globals().update(vars(internals.register_vectors(VECTOR_SIZE)))
