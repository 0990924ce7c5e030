"""Telling the user what was assumed. The command prints each warning as a note."""

import warnings
from collections import Counter
from collections.abc import Iterable

from dispatch_gym.io import export

MAX_LISTED = 5  # names in one message


def note(message: str) -> None:
    """Tell the user of something that was assumed, or that looks wrong."""
    warnings.warn(message, stacklevel=2)


def listed(names: Iterable[str]) -> str:
    """The first few of these names, each once and in quotes."""
    quoted = list(map(repr, dict.fromkeys(names)))
    more = len(quoted) - MAX_LISTED
    return ", ".join(quoted[:MAX_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def distinct_names(names: list[str], plural: str) -> list[str]:
    """Number the repeats among the names of units or incidents, and say so."""
    distinct = export.distinct(names)
    if distinct != names:
        shared = listed(name for name, count in Counter(names).items() if count > 1)
        numbered = listed(new for old, new in zip(names, distinct, strict=True) if new != old)
        note(f"Several {plural} are named {shared}. The later ones are called {numbered}.")
    return distinct
