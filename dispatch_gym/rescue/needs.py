"""Needs and capabilities as the bits of an integer.

A capability has as many neighbouring bits as the most units of it that any incident needs. An
incident that needs n of them sets the lowest n, and a unit that has the capability sets them all.
`repeats` marks every bit but the lowest of each capability.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

MAX_CAPABILITIES = 62  # each is a bit of a 64-bit integer
EITHER = " or "  # joins the capabilities of which any one meets a need


def bit_names(requires: Sequence[Sequence[str]]) -> list[str]:
    """The capability that each bit stands for, in the order in which they are first needed."""
    most = Counter[str]()
    for names in requires:
        most |= Counter(names)
    if most.total() > MAX_CAPABILITIES:
        raise InputError(
            f"Incidents may need {MAX_CAPABILITIES} different capabilities at most, and one of "
            "which an incident needs n units counts n times. Group the units into teams."
        )
    return list(most.elements())


def needed_set(needs: Sequence[str], names: list[str]) -> int:
    """An incident's needs as bits. A capability is listed once for each unit that it takes."""
    return sum((1 << count) - 1 << names.index(need) for need, count in Counter(needs).items())


def offered_set(capabilities: Iterable[str], names: list[str]) -> int:
    """The bits of the needs that a unit with these capabilities can meet."""
    own = set(capabilities)
    return sum(
        1 << bit for bit, name in enumerate(names) if own.intersection([name, *name.split(EITHER)])
    )


def names_in(bits: int, names: list[str]) -> list[str]:
    """The capability of each bit that is set."""
    return [name for bit, name in enumerate(names) if bits >> bit & 1]


def after_visit(unmet: Any, offer: Any, repeats: int) -> Any:
    """The needs that are left once a unit has met one of each capability that it offers."""
    return unmet & ~offer | (unmet & offer & repeats) >> 1


def capability_flags(sets: Array, count: int) -> Array:
    """Unpack sets of capabilities into [set, capability], which is 1 where the set has it."""
    return sets[:, None] >> np.arange(count) & 1


def capability_sets(flags: Array) -> Array:
    """Pack [set, capability] flags into one integer for each set."""
    return (flags > 0) @ (1 << np.arange(flags.shape[1]))
