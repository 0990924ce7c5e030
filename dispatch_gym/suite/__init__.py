"""The benchmark: a fixed suite of tasks for each kind of decision, and one way to score it."""

from dispatch_gym.suite.catalogue import tasks
from dispatch_gym.suite.play import benchmark
from dispatch_gym.suite.result import BenchmarkResult

__all__ = ["BenchmarkResult", "benchmark", "tasks"]
