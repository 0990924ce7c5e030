"""Checks of what users pass in. Each error names the value at fault and what would do."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any


class InputError(ValueError):
    """An argument or a file that cannot be used. The message gives the cause and the fix."""


def suggestion(word: object, known: Collection[str]) -> str:
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[close[0]]!r}? " if close else ""
    return f"{hint}Choose from: {', '.join(known) or 'none'}."


def one_of(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"Unknown {name} {reprlib.repr(value)}. {suggestion(value, known)}")
    return value


def only_known(name: str, given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        one_of(name, key, known)


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be a number {span(low, high)}, not {reprlib.repr(value)}.")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        raise InputError(
            f"{name} must be a whole number {span(low, high)}, not {reprlib.repr(value)}."
        )
    return int(value)


def span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
