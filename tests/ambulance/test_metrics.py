import numpy as np
import pytest

from dispatch_gym.ambulance.engine.metrics import response_metrics


@pytest.mark.parametrize("count", [1, 2, 3, 10, 1001])
@pytest.mark.parametrize("scale", [0, 1e-3, 1, 1e4, 1e12])
@pytest.mark.parametrize("tied", [False, True])
def test_metrics_are_numpys(count, scale, tied):
    minutes = np.random.default_rng(count).exponential(3, count)
    minutes = scale * (minutes.round() if tied else minutes)
    wanted = [minutes.mean(), minutes.std(), *np.quantile(minutes, [0.5, 0.9, 1])]
    found = response_metrics(minutes, [2])
    assert list(found.values()) == pytest.approx([*wanted, np.mean(minutes <= 2), count])
