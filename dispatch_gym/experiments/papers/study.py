"""A sweep's results, looked up by condition and policy."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.io import export
from dispatch_gym.io.saved import RESULT_FORMAT

Condition = tuple[Any, ...]  # a value for each of a study's factors
MEAN, SPREAD = "mean_response", "std_response"


class Study:
    """The records of a paper's sweeps. The factors are the settings that tell conditions apart."""

    def __init__(self, records: list[Record], factors: Sequence[str]) -> None:
        self._factors = factors
        self._metrics = {
            (tuple({**record, **record["set"]}[name] for name in factors), record["policy"]): {
                metric: np.array(values) for metric, values in record["metrics"].items()
            }
            for record in records
        }

    def updated(self, other: Self) -> Self:
        """Return a copy that has the other study's results wherever both have some."""
        study = copy.copy(self)
        study._metrics = self._metrics | other._metrics
        return study

    def values(self, condition: Condition, policy: str, metric: str = MEAN) -> Array:
        """Return a policy's metric in each episode of a condition."""
        return self._metrics[condition, policy][metric]

    def mean(self, condition: Condition, policy: str, metric: str = MEAN) -> float:
        """Return the mean of `values`."""
        return float(self.values(condition, policy, metric).mean())

    def change(self, condition: Condition, policy: str, base: str, metric: str = MEAN) -> Estimate:
        """Return the percent by which a policy's mean is above that of the policy `base`."""
        return percent_change(*(self.values(condition, name, metric) for name in (policy, base)))

    def summary_csv(self) -> str:
        """Write CSV with every metric's mean, in a row for each condition and policy."""
        return export.as_csv(
            {
                **dict(zip(self._factors, condition, strict=True)),
                "policy": policy,
                "runs": len(next(iter(metrics.values()))),
                **{name: float(f"{values.mean():.5g}") for name, values in metrics.items()},
                "format": RESULT_FORMAT,
            }
            for (condition, policy), metrics in self._metrics.items()
        )
