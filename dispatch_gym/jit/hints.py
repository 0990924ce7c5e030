"""Hints that make compiled code faster and change no result."""

from typing import Any

import numpy as np

from dispatch_gym.jit.decorators import kernel

# Gives an unsigned index the type of any other integer, so that a kernel which takes it is not
# compiled a second time.
signed: Any = np.int64
# An unsigned index is not tested for being negative.
unsigned: Any = np.uint64


@kernel
def bits_of(number: float) -> int:
    """A whole number that rises with a positive float. Loops find the largest of those quicker."""
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@kernel
def select(condition: bool, if_true: Any, if_false: Any) -> Any:
    """A conditional expression whose two values are both computed, so that it needs no branch."""
    return if_true if condition else if_false
