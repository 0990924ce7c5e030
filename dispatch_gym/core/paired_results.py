"""A finished comparison of policies, as plots and the report read it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.metrics import Metric
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.types import Array


class PairedResults(Protocol):
    """The part of `evaluation.Result` that drawing needs. That class explains each member."""

    env_id: str
    seed: int
    reference: str
    problem: Problem[Any]

    @property
    def labels(self) -> Sequence[str]: ...

    @property
    def runners(self) -> Mapping[str, Runner[Any]]: ...

    @property
    def episodes(self) -> int: ...

    @property
    def shown_metrics(self) -> Mapping[str, Metric]: ...

    @property
    def main_wording(self) -> Metric: ...

    def title(self) -> str: ...

    def values(self, label: str, metric: str | None = None) -> Array: ...

    def mean(self, label: str, metric: str | None = None) -> float: ...

    def change(self, label: str, metric: str | None = None) -> Estimate: ...
