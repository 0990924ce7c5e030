"""Gymnasium environments for emergency dispatching. Importing the package registers their ids."""

import importlib
from typing import TYPE_CHECKING, Any

from dispatch_gym.core.validation import InputError
from dispatch_gym.core.version import __version__ as __version__
from dispatch_gym.registry import register_built_in

if TYPE_CHECKING:
    from dispatch_gym.evaluation import evaluate
    from dispatch_gym.suite import benchmark

__all__ = ["InputError", "benchmark", "evaluate"]

register_built_in()


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that registering the ids does not import numba.
    if name == "evaluate":
        from dispatch_gym.evaluation import evaluate

        return evaluate
    if name == "benchmark":
        from dispatch_gym.suite import benchmark

        return benchmark
    if name in ("suite", "wrappers"):
        return importlib.import_module(f"dispatch_gym.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
