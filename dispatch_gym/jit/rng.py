"""Random numbers for compiled code: draw number n of a stream is a function of its key and n.

Nothing is consumed, so what one part of a simulation draws cannot shift another part's draws.
The mixing function is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import functools
import math

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel

_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))


def new_key(generator: np.random.Generator) -> int:
    """The key of a new stream, drawn from a NumPy generator."""
    return int(generator.bit_generator.random_raw()) >> 1


@functools.lru_cache(maxsize=1_024)  # policies are compared on the same seeds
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
    """Draw number n of a stream, uniform on [0, 1)."""
    return (random_bits(key, n) >> 10) * 2.0**-53


@kernel
def exponential(key: int, n: int) -> float:
    """Draw number n of a stream, exponential with mean 1."""
    return -logarithm(1.0 - uniform(key, n))


@kernel
def logarithm(x: float) -> float:
    """The logarithm to 13 digits, by the series of artanh, which loops can vectorise."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    fourth = square * square
    even = odd = 0.0
    for term in range(6, -1, -2):
        even, odd = even * fourth + 2.0 / (2 * term + 1), odd * fourth + 2.0 / (2 * term + 3)
    series = even + square * odd
    return exponent * math.log(2.0) + ratio * series


def alias_table(shares: Array) -> tuple[Array, Array]:
    """Walker's method: draw i evenly, keep it with chance keep[i], else take alias[i]."""
    keep, alias = (shares * (len(shares) / shares.sum())).tolist(), list(range(len(shares)))
    short = [index for index in alias if keep[index] < 1]
    ample = [index for index in alias if keep[index] >= 1]
    while short and ample:
        index = short.pop()
        alias[index] = ample[-1]
        keep[ample[-1]] -= 1 - keep[index]
        if keep[ample[-1]] < 1:
            short.append(ample.pop())
    return np.array(keep), np.array(alias)
