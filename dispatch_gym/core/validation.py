"""Checks of what users pass in. Each error names the value at fault and what would do."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any


class InputError(ValueError):
    """An argument or a file that cannot be used. The message gives the cause and the fix.

    Example:
        >>> gym.make("AmbulanceGrid-v0", units=0)
        Traceback (most recent call last):
        InputError: units must be a whole number from 1 to ...
    """


def suggestion(word: object, known: Collection[str]) -> str:
    """Sentences that offer the known name nearest to a misspelt word, and list them all."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[close[0]]!r}? " if close else ""
    return f"{hint}Choose from: {', '.join(known) or 'none'}."


def one_of(name: str, value: object, known: Collection[str]) -> str:
    """Return the value if it is a known one. `name` says what it is, such as "baseline"."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"Unknown {name} {reprlib.repr(value)}. {suggestion(value, known)}")
    return value


def only_known(name: str, keys: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first key that is not known. `name` says what a key is, such as "argument"."""
    for key in keys:
        one_of(name, key, known)


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return the value as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be a number {span(low, high)}, not {reprlib.repr(value)}.")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return the value as an int, if it is a whole number from `low` to `high`, such as 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        raise InputError(
            f"{name} must be a whole number {span(low, high)}, not {reprlib.repr(value)}."
        )
    return int(value)


def span(low: float, high: float) -> str:
    """A range in words, such as "from 1 to 1,000" or "of at least 0"."""
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
