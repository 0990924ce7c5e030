"""Random choices for compiled searches. A `luck` is any record with a `stream` and `draws`."""

import numpy as np

from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.rng import random_bits


@kernel
def below(luck: Record, bound: int) -> int:
    """A whole number from 0 up to the bound."""
    luck.draws += 1
    return (random_bits(luck.stream, luck.draws) >> 32) * bound >> 31


@kernel
def allowance(luck: Record, temperature: float) -> float:
    """How much worse a step may be, by Metropolis's rule."""
    return -temperature * np.log((below(luck, 2**30) + 1) / 2**30)
