"""`--where`: keeping only some kinds of call or unit."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, words


class Filter:
    """A test that a row must pass.

    `COLUMN=A,B` keeps rows with those values, `!=` drops them, and `~` keeps rows whose cell
    contains one. COLUMN may also be a role, such as `unit_type`.
    """

    def __init__(self, text: str, table: Table, roles: Mapping[str, int]) -> None:
        match = re.fullmatch(r"\s*(.+?)\s*(!=|!~|==?|~)\s*(.*?)\s*", text)
        if not match:
            raise InputError(
                f'--where takes COLUMN=VALUE, such as "Unit Type=MEDIC,PRIVATE", not {text!r}. '
                "!= drops values, and ~ keeps cells that contain one."
            )
        name, self._test, values = match.groups()
        role = words(name).replace(" ", "_")
        is_role = role in roles and not table.named(re.escape(words(name)))
        self.text, self.column = text, roles[role] if is_role else table.index(name)
        parts = [values, *values.split("|"), *re.split("[,|]", values)]  # a value may hold a comma
        self._values = {part.strip().casefold() for part in parts}
        self._seen = Counter[str]()

    def keeps(self, rows: Rows) -> Array:
        """Which of the rows pass."""
        cells, cell_of_row = rows.distinct(self.column)
        self._seen.update(dict(zip(cells, np.bincount(cell_of_row).tolist(), strict=True)))
        return np.fromiter(map(self._matches, cells), bool, len(cells))[cell_of_row]

    def complaint(self) -> str | None:
        """A message for the user if no row has passed so far, and otherwise None."""
        if any(map(self._matches, self._seen)):
            return None
        common = ", ".join(repr(cell) for cell, _ in self._seen.most_common(8))
        return f"--where {self.text!r} matches no row. That column's commonest values: {common}."

    def _matches(self, cell: str) -> bool:
        cell = cell.casefold()
        if "~" in self._test:
            found = any(value in cell for value in self._values if value)
        else:
            found = cell in self._values
        return found != self._test.startswith("!")
