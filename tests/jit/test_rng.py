import numba
import numpy as np
import pytest

from dispatch_gym.jit.rng import alias_table, logarithm


def test_the_logarithm_is_numpys():
    log = numba.njit(lambda x: logarithm(x))
    values = np.exp(np.random.default_rng(0).uniform(-40, 40, 2000)).tolist()
    assert list(map(log, [*values, 1.0])) == pytest.approx(np.log([*values, 1]), abs=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_an_alias_table_holds_the_shares_exactly(seed):
    shares = np.random.default_rng(seed).choice([0, 0, 1, 3, 0.1], 25)
    keep, alias = alias_table(shares)
    found = keep + np.bincount(alias, 1 - keep, 25)
    assert found / 25 == pytest.approx(shares / shares.sum(), abs=1e-12)
    assert not keep[shares == 0].any()
    assert shares[alias[keep < 1]].all()
