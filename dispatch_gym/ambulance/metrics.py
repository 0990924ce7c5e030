"""Summaries of an episode's response times."""

from collections.abc import Sequence

import numpy as np

from dispatch_gym.compiled import Array


def response_metrics(minutes: Array, within: Sequence[float]) -> dict[str, float]:
    """All zero before the first call has a unit."""
    count = len(minutes)
    ordered = np.sort(minutes) if count else np.zeros(1)
    mean = ordered.mean()
    in_time = np.searchsorted(ordered, within, side="right") if count else np.zeros(len(within))
    return {
        "mean_response": float(mean),
        "std_response": float(np.sqrt(np.square(ordered - mean).mean())),
        "median_response": _quantile(ordered, 0.5),
        "p90_response": _quantile(ordered, 0.9),
        "max_response": float(ordered[-1]),
        **{f"within_{x:g}": float(n / len(ordered)) for x, n in zip(within, in_time, strict=True)},
        "calls": float(count),
    }


def _quantile(ordered: Array, share: float) -> float:
    """As `np.quantile`, which would take longer than a short episode does."""
    below, fraction = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(ordered) - 1)]
    return float(low + fraction * (high - low))
