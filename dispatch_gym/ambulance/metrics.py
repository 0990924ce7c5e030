"""Summaries of an episode's response times. Compiled, or they would take longer than it does."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.compiled import Array, entry, summing_kernel
from dispatch_gym.ordering import BUCKETS, bucket, quantile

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


@entry
def summarise(minutes: Array, counts: Array, spare: Array) -> tuple[float, ...]:
    longest = 0.0
    for value in minutes:
        counts[bucket(value)] += 1
        longest = max(longest, value)
    mean, spread = mean_and_spread(minutes)
    median, p90 = quantile(minutes, 0.5, counts, spare), quantile(minutes, 0.9, counts, spare)
    return mean, spread, median, p90, longest


@summing_kernel
def mean_and_spread(values: Array) -> tuple[float, float]:
    total = squares = 0.0
    for index in range(len(values)):
        total += values[index]
    mean = total / len(values)
    for index in range(len(values)):
        squares += (values[index] - mean) ** 2
    return mean, math.sqrt(squares / len(values))
