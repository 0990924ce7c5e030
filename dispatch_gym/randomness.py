"""Random numbers for compiled code: draw number n of a stream is a function of its key and n.

Nothing is consumed, so what one part of a simulation draws cannot shift another part's draws.
The mixing function is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from dispatch_gym.compiled import kernel


def new_key(generator: np.random.Generator) -> int:
    return int(generator.bit_generator.random_raw()) >> 1


def episode_key(seed: int) -> int:
    """The key of the episode that `reset(seed=seed)` begins."""
    return new_key(np.random.default_rng(seed))


@kernel
def random_bits(key: int, n: int) -> int:
    """63 random bits, which can be the key of another stream."""
    bits = np.uint64(key) + np.uint64(n + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def uniform(key: int, n: int) -> float:
    """In [0, 1)."""
    return (random_bits(key, n) >> 10) * 2.0**-53


@kernel
def exponential(key: int, n: int) -> float:
    """With mean 1."""
    return -math.log(1.0 - uniform(key, n))
