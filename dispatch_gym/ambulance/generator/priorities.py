"""The `priorities` and `targets` arguments."""

from functools import partial
from typing import Any

import numpy as np

from dispatch_gym.ambulance.scenario import CallSource, Priorities
from dispatch_gym.ambulance.types import MAX_PRIORITIES
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

DEFAULT_TARGET = 5  # minutes


def read_priorities(shares: Any, targets: Any) -> tuple[Priorities | None, CallSource | None]:
    """A grid's priorities, and the `Scenario.source` that draws one for each call."""
    if shares is None and targets is None:
        return None, None
    shares = [1] if shares is None else shares
    if not isinstance(shares, list | tuple) or not 1 <= len(shares) <= MAX_PRIORITIES:
        raise InputError(
            f"priorities must be a list of 1 to {MAX_PRIORITIES} shares, such as [0.3, 0.7], "
            f"not {shares!r}."
        )
    weights = np.array([validation.number("A share in priorities", s, 1e-9, 1e9) for s in shares])
    minutes = read_targets(DEFAULT_TARGET if targets is None else targets, len(shares))
    names = tuple(str(number) for number in range(len(shares)))
    return Priorities(names, minutes), partial(_draw_priorities, weights / weights.sum())


def read_targets(given: Any, count: int) -> tuple[float, ...]:
    """The response target of each priority in minutes, from one number or a list."""
    listed = given if isinstance(given, list | tuple) else [given] * count
    if len(listed) != count:
        raise InputError(
            f"targets must be minutes, or a list with some for each of the {count} priorities, "
            f"not {given!r}."
        )
    return tuple(validation.number("targets", minutes, 0, 1e6) for minutes in listed)


def _draw_priorities(
    shares: Array, generator: np.random.Generator, calls: Array, details: Array
) -> int:
    details["priority"] = generator.choice(len(shares), len(calls), p=shares)
    return len(calls)
