import numpy as np
import pytest

from dispatch_gym.jit.sort import sorted_copy

SHAPES = {
    "spread": lambda generator, count: generator.exponential(9, count),
    "whole numbers and zeros": lambda generator, count: generator.poisson(2, count).astype(float),
    "all zero": lambda generator, count: np.zeros(count),
    "all equal": lambda generator, count: np.full(count, 3.5),
    "negative too": lambda generator, count: generator.normal(0, 1, count),
    "every magnitude": lambda generator, count: 10.0 ** generator.uniform(-320, 308, count),
    "one cluster": lambda generator, count: np.append(1 + generator.random(count) / 1e9, 1e200),
    "infinite": lambda generator, count: np.append(generator.random(count), [np.inf, 5e-324]),
    "falling": lambda generator, count: np.arange(count, 0, -1.0),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [0, 5, 2_048, 9_001])
def test_it_sorts_as_numpy_does_and_leaves_its_input_alone(shape, count):
    values = SHAPES[shape](np.random.default_rng(count), count)
    given = values.copy()
    np.testing.assert_array_equal(sorted_copy(given), np.sort(values))
    np.testing.assert_array_equal(given, values)
