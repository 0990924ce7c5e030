"""Arithmetic on vectors of sixteen numbers at once (SIMD), for compiled code.

The compiler vectorises long loops by itself, but not loops over the 25 zones of a small grid.
Vectors take +, - and *, with another vector or with a number of the same precision on the right.
Rows that `load` and `store` touch are contiguous, and `padded` to a whole number of vectors.

The functions here define the operations on tuples. Where numba allows it, the same
operations on the processor's own vectors take their place.
"""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit import internals
from dispatch_gym.jit.decorators import kernel, kernel_for_types

VECTOR_SIZE = 16
CACHE_LINE = 64  # bytes
Vector = Any


def padded(rows: Array, dtype: Any, multiple: int = VECTOR_SIZE) -> Array:
    """A copy whose last axis is filled up with zeros to a multiple of VECTOR_SIZE, or of another.

    It starts on a cache line, since a vector that lies across two takes longer to load.
    """
    width = rows.shape[-1]
    shape = (*rows.shape[:-1], width + -width % multiple)
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + CACHE_LINE, np.uint8)
    copy: Array = np.ndarray(shape, dtype, memory.data, -memory.ctypes.data % CACHE_LINE)
    copy[..., :width] = rows
    return copy


class Halves(NamedTuple):
    """A vector is a pair of halves, and so is each half, down to single numbers."""

    low: Any
    high: Any


@kernel
def load(row: Array, start: int) -> Vector:
    return Halves(
        Halves(_load_four(row, start), _load_four(row, start + 4)),
        Halves(_load_four(row, start + 8), _load_four(row, start + 12)),
    )


@kernel
def store(row: Array, start: int, vector: Vector) -> None:
    _store_four(row, start, vector.low.low)
    _store_four(row, start + 4, vector.low.high)
    _store_four(row, start + 8, vector.high.low)
    _store_four(row, start + 12, vector.high.high)


@kernel
def broadcast(number: Any) -> Vector:
    """A vector with the number in every place."""
    four = Halves(Halves(number, number), Halves(number, number))
    return Halves(Halves(four, four), Halves(four, four))


@kernel
def minimum(vector: Vector, other: Any) -> Vector:
    return _elementwise(min, vector, other)


@kernel
def maximum(vector: Vector, other: Any) -> Vector:
    return _elementwise(max, vector, other)


@kernel
def where_at_least(vector: Vector, floor: Vector, value: Any) -> Vector:
    """The value in the places where the vector reaches the floor, and 0 in the others."""
    return _elementwise(operator.ge, vector, floor) * value


@kernel
def min_of(vector: Vector) -> Any:
    return _reduce(min, vector)


@kernel
def sum_of(vector: Vector) -> Any:
    """Adds the two halves until one number is left. Saved agents rely on this order."""
    return _reduce(operator.add, vector)


@kernel
def _load_four(row: Array, start: int) -> Halves:
    four = row[start:]
    return Halves(Halves(four[0], four[1]), Halves(four[2], four[3]))


@kernel
def _store_four(row: Array, start: int, halves: Halves) -> None:
    four = row[start:]
    (four[0], four[1]), (four[2], four[3]) = halves


def _elementwise(operation: Any, left: Any, right: Any) -> Any:
    """Apply the operation in each place, in the precision of the left side."""


def _reduce(operation: Any, vector: Any) -> Any:
    """Combine the two halves until one number is left."""


def _has_halves(numba_type: Any) -> bool:
    return getattr(numba_type, "instance_class", None) is Halves


@kernel_for_types(_elementwise)
def _elementwise_for(operation: Any, left: Any, right: Any) -> Any:
    if _has_halves(right):
        return lambda f, a, b: Halves(_elementwise(f, a[0], b[0]), _elementwise(f, a[1], b[1]))
    if _has_halves(left):
        return lambda f, a, b: Halves(_elementwise(f, a[0], b), _elementwise(f, a[1], b))
    return lambda f, a, b: type(a)(f(a, type(a)(b)))


@kernel_for_types(_reduce)
def _reduce_for(operation: Any, vector: Any) -> Any:
    if _has_halves(vector):
        return lambda f, halves: _reduce(f, _elementwise(f, halves.low, halves.high))
    return lambda f, number: number


def _add_for(left: Any, right: Any) -> Any:
    return (lambda a, b: _elementwise(operator.add, a, b)) if _has_halves(left) else None


def _subtract_for(left: Any, right: Any) -> Any:
    return (lambda a, b: _elementwise(operator.sub, a, b)) if _has_halves(left) else None


def _multiply_for(left: Any, right: Any) -> Any:
    return (lambda a, b: _elementwise(operator.mul, a, b)) if _has_halves(left) else None


if "simd" in internals.FEATURES:
    globals().update(vars(internals.register_vectors(VECTOR_SIZE)))
else:
    kernel_for_types(operator.add)(_add_for)
    kernel_for_types(operator.sub)(_subtract_for)
    kernel_for_types(operator.mul)(_multiply_for)
