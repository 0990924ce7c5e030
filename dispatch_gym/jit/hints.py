"""Hints that make compiled code faster and change no result."""

from typing import Any

from dispatch_gym.jit import internals
from dispatch_gym.jit.decorators import kernel


@kernel
def select(condition: bool, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false`, for a condition that the processor cannot predict."""
    return if_true if condition else if_false


@kernel
def short_loop() -> None:
    """Marks a loop of a few turns, where unrolling would only add branches."""


@kernel
def prefetch(row: Any, index: Any) -> None:
    """x"""


if "select" in internals.FEATURES:
    select = internals.branchless_select()  # noqa: F811
if "short-loop" in internals.FEATURES:
    short_loop = internals.loop_barrier()  # noqa: F811
if "prefetch" in internals.FEATURES:
    prefetch = internals.prefetcher()  # noqa: F811
