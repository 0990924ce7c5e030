"""Summaries of an episode's response times. Compiled, or they would take longer than it does."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.sort import BUCKETS, bucket, quantile

NAMES = tuple(f"{name}_response" for name in ("mean", "std", "median", "p90", "max"))


def response_metrics(minutes: Array, within: Sequence[float]) -> dict[str, float]:
    """All zero before the first call has a unit."""
    count = len(minutes)
    summary = (0.0,) * len(NAMES)
    if count:
        summary = summarise(minutes, np.zeros(BUCKETS, np.int32), np.empty(count))
    return {
        **dict(zip(NAMES, summary, strict=True)),
        **{f"within_{x:g}": int(np.count_nonzero(minutes <= x)) / max(count, 1) for x in within},
        "calls": float(count),
    }


def priority_metrics(minutes: Array, classes: Array, priorities: Any) -> dict[str, float]:
    """0 for a priority with no calls."""
    late = minutes > np.array(priorities.targets)[classes]
    metrics = {"late_fraction": float(late.sum() / max(len(late), 1))}
    for number, name in enumerate(priorities.names if len(priorities.names) > 1 else ()):
        own = classes == number
        count = max(int(own.sum()), 1)
        metrics[f"mean_response_{name}"] = float(minutes[own].sum() / count)
        metrics[f"late_fraction_{name}"] = float(late[own].sum() / count)
    return metrics


@jit_entry
def summarise(minutes: Array, counts: Array, spare: Array) -> tuple[float, ...]:
    longest = 0.0
    for value in minutes:
        counts[bucket(value)] += 1
        longest = max(longest, value)
    mean, spread = mean_and_spread(minutes)
    median, p90 = quantile(minutes, 0.5, counts, spare), quantile(minutes, 0.9, counts, spare)
    return mean, spread, median, p90, longest


@kernel
def mean_and_spread(values: Array) -> tuple[float, float]:
    mean = moments(values, 0.0)[0] / len(values)
    return mean, math.sqrt(moments(values, mean)[1] / len(values))


@kernel
def moments(values: Array, about: float) -> tuple[float, float]:
    """Two chains of sums for speed, in a fixed order, so that every process rounds alike."""
    even = odd = even_squares = odd_squares = 0.0
    for pair in range(len(values) // 2):
        one, other = values[2 * pair] - about, values[2 * pair + 1] - about
        even, even_squares = even + one, even_squares + one * one
        odd, odd_squares = odd + other, odd_squares + other * other
    last = (values[len(values) - 1] - about) * (len(values) % 2)
    return even + odd + last, even_squares + odd_squares + last * last
