"""`--where`: keeping only some kinds of call or unit."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.sheets import Rows, Sheet, words


class Filter:
    """COLUMN=A,B keeps those values, != drops them, and ~ keeps cells that contain one."""

    def __init__(self, text: str, sheet: Sheet, roles: Mapping[str, int]) -> None:
        match = re.fullmatch(r"\s*(.+?)\s*(!=|!~|==?|~)\s*(.*?)\s*", text)
        if not match:
            raise InputError(
                f'--where takes COLUMN=VALUE, such as "Unit Type=MEDIC,PRIVATE", not {text!r}. '
                "!= drops values, and ~ keeps cells that contain one."
            )
        name, self._test, values = match.groups()
        role = words(name).replace(" ", "_")
        is_role = role in roles and not sheet.named(re.escape(words(name)))
        self.text, self._column = text, roles[role] if is_role else sheet.index(name)
        self._values = {part.strip().casefold() for part in [values, *re.split("[,|]", values)]}
        self._seen = Counter[str]()

    def keeps(self, rows: Rows) -> Array:
        cells = [row[self._column] for row in rows]
        self._seen.update(cells)
        verdicts = {cell: self._matches(cell.strip().casefold()) for cell in set(cells)}
        return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))

    def complaint(self) -> str | None:
        """If it kept no row at all."""
        if any(self._matches(cell.strip().casefold()) for cell in self._seen):
            return None
        common = ", ".join(repr(cell) for cell, _ in self._seen.most_common(8))
        return f"--where {self.text!r} matches no row. That column's commonest values: {common}."

    def _matches(self, cell: str) -> bool:
        if "~" in self._test:
            found = any(value in cell for value in self._values if value)
        else:
            found = cell in self._values
        return found != self._test.startswith("!")
