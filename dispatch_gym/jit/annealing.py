"""The random state of a compiled search, and the random choices that annealing makes with it."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.rng import random_bits

RANDOM_STATE = np.dtype(
    [
        ("key", "i8"),  # names the stream of random numbers
        ("draws", "i8"),  # how many have been taken from it
    ]
)
_RESOLUTION = 2**30  # of the uniform number behind a Metropolis threshold


def new_random_state(key: int) -> Array:
    """The start of the stream with this key, as one row that kernels can change in place."""
    return np.array([(key, 0)], RANDOM_STATE)


@kernel
def random_below(random_state: Array, bound: int) -> int:
    """Draw a whole number from 0 to `bound` - 1, each equally likely."""
    state = random_state[0]
    state.draws += 1
    return (random_bits(state.key, state.draws) >> 32) * bound >> 31


@kernel
def one_in(random_state: Array, odds: int) -> bool:
    """Draw True with a chance of 1 / `odds`."""
    return random_below(random_state, odds) == 0


@kernel
def metropolis_threshold(random_state: Array, temperature: float) -> float:
    """Draw the largest rise in cost to accept, in the temperature's units.

    A move that raises the cost by Δ then passes with Metropolis's chance, exp(−Δ / temperature).
    """
    uniform = (random_below(random_state, _RESOLUTION) + 1) / _RESOLUTION
    return -temperature * np.log(uniform)
