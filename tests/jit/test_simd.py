import numba
import numpy as np
import pytest

from dispatch_gym.jit.simd import LANES, filled, larger, least, load, padded, smaller, store, total


@numba.njit
def compute(a, b, out):
    x, y = load(a, LANES), load(b, 0)
    store(out, 0, larger(x - y, 0.25) * smaller(x, y) + filled(a[0]) * 2)
    return total(x), least(y)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lanes_compute_what_numpy_does(dtype):
    a, b = np.random.default_rng(0).normal(size=(2, 2 * LANES)).astype(dtype)
    out = np.zeros(LANES, dtype)
    x, y = a[LANES:], b[:LANES]
    assert compute(a, b, out) == pytest.approx((x.sum(), y.min()), rel=1e-5)
    assert out == pytest.approx(np.maximum(x - y, 0.25) * np.minimum(x, y) + a[0] * 2, rel=1e-5)


def test_padding_fills_whole_groups():
    assert padded(np.ones((2, LANES)), float).shape == (2, LANES)
    assert padded(np.ones(LANES + 1), float, 7).tolist() == [1] * (LANES + 1) + [7] * (LANES - 1)
