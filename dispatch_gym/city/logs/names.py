"""Finding one table's names or codes in another, where they may be written a little differently."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from dispatch_gym.core.types import Array

UNKNOWN = -1
_EXAMPLES = 5
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]00?")  # as a column of floats writes it
_THOUSANDS = re.compile(r"\d{1,3}([.,'\u2019]\d{3})+")
_EXPONENT = re.compile(r"\d\.\d+e\+?\d\d?")


class NameIndex:
    """Finds each cell among some names.

    A cell matches exactly; or else without regard to case, spacing and a final `.0`; or else
    as the same whole number. One that then fits several names matches none.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._by_spelling: dict[Callable[[str], str], dict[str, int]] = {}

    def find(self, cells: Sequence[str]) -> Array:
        """The index of each cell's name, or `UNKNOWN`."""
        found = {cell: self._find(cell) for cell in set(cells)}
        return np.fromiter(map(found.__getitem__, cells), np.int32, len(cells))

    def share_known(self, cells: Sequence[str]) -> float:
        """The fraction of the cells that are found."""
        return np.count_nonzero(self.find(cells) != UNKNOWN) / max(len(cells), 1)

    def _find(self, cell: str) -> int:
        for spelling in (str, folded, loosest) if cell else ():
            if (index := self._indices(spelling).get(spelling(cell))) is not None:
                return index
        return UNKNOWN

    def _indices(self, spelling: Callable[[str], str]) -> dict[str, int]:
        """Made only when needed, since a country has millions of postcodes."""
        if spelling not in self._by_spelling:
            indices = self._by_spelling[spelling] = {}
            for index, key in enumerate(map(spelling, self._names)):
                indices[key] = UNKNOWN if key in indices else index
        return self._by_spelling[spelling]


def normalised(name: str) -> str:
    """A name in one Unicode form, so that names that look the same are equal."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name).strip()


def folded(name: str) -> str:
    """A name without its case, its spacing, or the `.0` of a whole number."""
    text = "".join(normalised(name).casefold().split())
    match = _WHOLE_NUMBER.fullmatch(text)
    return match[1] if match else text


def loosest(name: str) -> str:
    """A `folded` name, with a whole number's digits alone, since spreadsheets reformat those."""
    text = folded(name)
    if _THOUSANDS.fullmatch(text):
        text = re.sub(r"\D", "", text)
    elif _EXPONENT.fullmatch(text) and float(text).is_integer():
        text = f"{float(text):.0f}"
    return text.lstrip("0") or "0" if text.isdigit() else text


def examples(names: Sequence[str]) -> str:
    """The first few of some names, for a message."""
    more = f" and {len(names) - _EXAMPLES:,} more" if len(names) > _EXAMPLES else ""
    return ", ".join(repr(name[:40]) for name in names[:_EXAMPLES]) + more
