"""Running policies on the same episodes, and reporting how they differ."""

from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result

__all__ = ["Result", "evaluate"]
