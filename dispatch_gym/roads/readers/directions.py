"""The directions in which the rows of a table of edges may be driven."""

import re

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank, words
from dispatch_gym.roads.readers import access
from dispatch_gym.roads.readers.assembly import note

_TWO_WAY = "(is )?((two|2|both) ?ways?|bi ?directional)"
NAMES = "(is )?(one ?way|directed)", _TWO_WAY

_FORWARD, _BACKWARD, _BOTH, _NEITHER = (True, False), (False, True), (True, True), (False, False)
_YES = {"yes", "y", "true", "t", "1", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim"}
_NO = {"no", "n", "false", "f", "0", "nein", "nee", "falsch", "non", "faux", "não"}
_ONE_WAY = {
    **access.ONE_WAY,
    **dict.fromkeys((*_YES, "ft", "forward", "oneway"), _FORWARD),
    **dict.fromkeys(("tf", "backward", "reversed"), _BACKWARD),
    **dict.fromkeys((*_NO, "b", "both", "twoway"), _BOTH),
    # OSMnx's value for merged streets, whose ways back have rows of their own.
    **dict.fromkeys(("[false,true]", "[true,false]"), _FORWARD),
}


def read(edges: Table, rows: Rows, column: int, is_implied: Array) -> Array:
    """[row, 2]: whether it runs from u to v, and from v to u.

    A blank cell means two-way, as in OpenStreetMap, unless the row `is_implied` to be one-way.
    """
    name, (cells, cell_of_row) = edges.columns[column], rows.distinct(column)
    codes = ["" if is_blank(cell) else _plain(cell) for cell in cells]
    if re.fullmatch(_TWO_WAY, words(name)):
        meanings = dict.fromkeys(_YES, _BOTH) | dict.fromkeys((*_NO, ""), _FORWARD)
        choices = "yes or no"
    else:
        meanings = {**_ONE_WAY, "": _BOTH, **_letters(edges, name, set(codes))}
        choices = "yes, no, -1, B, FT or TF"
    for index, code in enumerate(codes):
        if code not in meanings:
            line = rows.lines[(cell_of_row == index).argmax()]
            raise edges.file.error(line, f"{name} must be {choices}, not {cells[index][:40]!r}.")
    directions = np.array([meanings[code] for code in codes])[cell_of_row]
    is_empty = np.array([not code for code in codes])[cell_of_row]
    directions[is_empty & is_implied] = _FORWARD
    if count := (is_empty & directions[:, 1]).sum():
        note(edges.name, f"{name} is empty for {count:,} of its edges. They are taken as two-way.")
    return directions


def _plain(cell: str) -> str:
    """In lower case, and without spaces, the hyphen of `one-way` or the end of `1.0`."""
    return re.sub(r"\s|(?<=[a-z])[-_]|[.,]0+$|^\+", "", cell.lower()).replace("\u2212", "-")


def _letters(edges: Table, name: str, codes: set[str]) -> dict[str, tuple[bool, bool]]:
    """What F, T and N mean where the other cells show that they are not false, true and no."""
    if codes & {"ft", "tf"} and "n" in codes:
        note(edges.name, f"Beside FT and TF, N in {name} means closed. Write B for two-way.")
        return {"n": _NEITHER}
    if "b" in codes and codes & {"f", "t"}:
        note(edges.name, f"Beside B for both, F in {name} means from u to v, and T from v to u.")
        return {"f": _FORWARD, "t": _BACKWARD}
    return {}
