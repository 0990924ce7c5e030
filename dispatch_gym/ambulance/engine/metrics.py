"""Summaries of an episode's response times."""

import math
from collections.abc import Sequence

import numpy as np

from dispatch_gym.ambulance.scenario import Priorities
from dispatch_gym.core.types import Array
from dispatch_gym.jit.sort import sorted_copy


def response_metrics(minutes: Array, within: Sequence[float]) -> dict[str, float]:
    """Statistics in minutes, and the share reached within each time. All zero with no calls."""
    count = len(minutes)
    ordered = sorted_copy(minutes) if count else np.zeros(1)
    mean = float(ordered.sum()) / len(ordered)
    squares = ordered - mean
    squares *= squares  # in place, since a long episode's peak memory is here
    return {
        "mean_response": mean,
        "std_response": math.sqrt(squares.sum() / len(ordered)),
        "median_response": _quantile(ordered, 0.5),
        "p90_response": _quantile(ordered, 0.9),
        "max_response": float(ordered[-1]),
        **{
            f"within_{limit:g}": int(ordered.searchsorted(limit, "right")) / count if count else 0.0
            for limit in within
        },
        "calls": float(count),
    }


def _quantile(ordered: Array, share: float) -> float:
    """As `np.quantile`, which takes longer than a short episode does."""
    below, fraction = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(ordered) - 1)]
    return float(low + fraction * (high - low))


def priority_metrics(minutes: Array, classes: Array, priorities: Priorities) -> dict[str, float]:
    """The share of late calls, and that and the mean by priority; 0 for one with no calls."""
    late = minutes > np.array(priorities.targets)[classes]
    metrics = {"late_fraction": float(late.sum() / max(len(late), 1))}
    for number, name in enumerate(priorities.names if len(priorities.names) > 1 else ()):
        in_class = classes == number
        count = max(int(in_class.sum()), 1)
        metrics[f"mean_response_{name}"] = float(minutes[in_class].sum() / count)
        metrics[f"late_fraction_{name}"] = float(late[in_class].sum() / count)
    return metrics
