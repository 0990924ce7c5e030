"""Running policies on the same calls, and reporting how they differ."""

from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result

__all__ = ["Result", "evaluate"]
