"""Demand maps that are drawn from a seed: a few hot spots over an uneven background."""

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.settings import arguments_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

RANDOM = "random"
MAX_HOT_SPOTS = 5
NARROWEST = 0.25  # a hot spot's standard deviation in zones; the widest is a quarter of the side
BACKGROUND_SHARES = 0.02, 0.7  # of the calls, which belong to no hot spot


def seed_in(pattern: str) -> int:
    """The seed of a pattern of the form `random:seed=7`."""
    seed = arguments_in(pattern, {"seed": None})["seed"]
    if seed is None:
        raise InputError(
            f"A random pattern needs a seed, as in {RANDOM}:seed=1, not {pattern!r}. To train on "
            f'a new one in each scenario, list "{RANDOM}" under a recipe\'s [vary].'
        )
    return validation.whole_number("The pattern's seed", seed, 0)


def random_map(seed: int, size: int) -> Array:
    """Each zone's share of the calls, as a square matrix. A seed's map must never change.

    So it is made from uniform draws alone, which NumPy does not change between versions.
    """
    uniform = np.random.default_rng([seed, size]).uniform
    row, column = np.mgrid[:size, :size]
    hot = np.zeros((size, size))
    for _ in range(1 + int(uniform(0, MAX_HOT_SPOTS))):
        centre_row, centre_column = np.floor(uniform(0, size, 2))
        width = NARROWEST * max(size / 4 / NARROWEST, 1) ** uniform()
        spot = np.exp(-((row - centre_row) ** 2 + (column - centre_column) ** 2) / (2 * width**2))
        hot += uniform(0.2, 1) * spot / spot.sum()
    background = uniform(*BACKGROUND_SHARES)
    weights = (1 - background) * hot / hot.sum() + background / size**2
    roughness = uniform(0, 1)
    weights *= np.exp(roughness * uniform(-1, 1, (3, size, size)).sum(axis=0))
    return weights / weights.sum()
