import numpy as np
import pytest

from dispatch_gym.jit.decorators import jit_entry
from dispatch_gym.jit.simd import (
    VECTOR_SIZE,
    broadcast,
    load,
    maximum,
    min_of,
    minimum,
    padded,
    store,
    sum_of,
)


@jit_entry
def compute(a, b, out):
    x, y = load(a, VECTOR_SIZE), load(b, 0)
    store(out, 0, maximum(x - y, 0.25) * minimum(x, y) + broadcast(a[0]) * 2)
    return sum_of(x), min_of(y)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_compute_what_numpy_does(dtype):
    a, b = np.random.default_rng(0).normal(size=(2, 2 * VECTOR_SIZE)).astype(dtype)
    out = np.zeros(VECTOR_SIZE, dtype)
    x, y = a[VECTOR_SIZE:], b[:VECTOR_SIZE]
    assert compute(a, b, out) == pytest.approx((x.sum(), y.min()), rel=1e-5)
    assert out == pytest.approx(np.maximum(x - y, 0.25) * np.minimum(x, y) + a[0] * 2, rel=1e-5)


def test_padding_fills_whole_vectors():
    assert padded(np.ones((2, VECTOR_SIZE)), float).shape == (2, VECTOR_SIZE)
    ones, zeros = [1] * (VECTOR_SIZE + 1), [0] * (VECTOR_SIZE - 1)
    assert padded(np.ones(VECTOR_SIZE + 1), float).tolist() == ones + zeros
