"""Numbers as people and spreadsheets write them. Every table's numbers are parsed here.

Most spellings can be read in only one way: `0,5`, `1,234.5`, `1.234.567`, `1 200`. The exception is
one comma or point with up to three digits before it and three after. `1,740` is 1740 in London and
1.74 in Berlin. `parse_column` settles such a cell by evidence, or refuses it.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io import cells as text_cells
from dispatch_gym.io.text import to_half_width

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SIMPLE_SHAPE = re.compile(r"-?(?!0{1,3}[.,]000$)0+([.,]0+)?")  # with only one reading
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}\b)")
# By the mark that sets off the thousands. Groups of two digits are Indian usage: 12,34,567.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class AmbiguousNumberError(ValueError):
    """Nothing shows whether the cell at `index` has thousands or a decimal fraction."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


def parse(text: str, thousands_marks: str = "") -> float:
    """The number in a text, or NaN if there is none.

    A text such as `1,740` is read as thousands if its mark is among `thousands_marks`, and as a
    decimal fraction if not. So call this only where the size is known, as it is for degrees.
    """
    if not thousands_marks:
        try:
            return float(text)
        except ValueError:
            pass
    plain = _plain(text)
    if match := _TWO_READINGS.fullmatch(plain):
        return float(plain.replace(match[1], "" if match[1] in thousands_marks else "."))
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(plain):
            plain = plain.replace(mark, "")
            break
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        return math.nan


def parse_each(cells: "pa.Array", parse_other: Callable[[str], float] = parse) -> Array:
    """The number in each of many cells. `parse_other` reads any that is not simply `-12.5`."""
    import pyarrow.compute as pc

    shapes, shape_of_cell = text_cells.shapes(cells)
    is_simple = np.array([bool(_SIMPLE_SHAPE.fullmatch(shape)) for shape in shapes], bool)
    is_simple, values = is_simple[shape_of_cell], np.empty(len(cells))
    simple = cells.filter(is_simple)
    if any("," in shape for shape in shapes):
        simple = pc.replace_substring(simple, ",", ".")
    values[is_simple] = simple.cast("float64").to_numpy()
    others, other_of_cell = text_cells.distinct(cells.filter(~is_simple))
    values[~is_simple] = np.array(list(map(parse_other, others)))[other_of_cell]
    return values


def is_number(text: str) -> bool:
    """Whether the text is a number in any reading."""
    return not math.isnan(parse(text))


def parse_column(
    cells: Sequence[str],
    separator: str = ",",
    context: Iterable[str] = (),
    rough_sizes: Array | float | None = None,
) -> Array:
    """The numbers in a column, with NaN for each cell that is none.

    A cell such as `1,740` is settled by the first of these that tells:

    1. the column's other cells: `0.5` shows that a comma sets off thousands, and `0,5` a point;
    2. `rough_sizes`, the order of magnitude that the caller expects of all cells or of each
       (not for a point in a comma-separated file, where it is nearly always a decimal mark);
    3. `context`, the cells of the file's other columns of numbers.

    Otherwise `1,740` raises `AmbiguousNumberError`. So does `1.740` if the file's `separator` is a
    semicolon, since spreadsheets write those where a point sets off thousands.
    """
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values = np.fromiter(map(parse, cells), float, len(cells))
    else:  # the common case: no cell has a comma, so one plain fraction settles all the others
        fractions = [cell for cell in cells if "." in cell]
        if not fractions or not all(map(_TWO_READINGS.fullmatch, map(_plain, fractions))):
            return values
    matches = {
        index: match
        for index in np.flatnonzero((abs(values) >= 1) & (abs(values) < 1000)).tolist()
        if (match := _TWO_READINGS.fullmatch(_plain(cells[index])))
    }
    if not matches:
        return values
    proven = _proven_thousands_marks(cells)
    for mark in ",.":
        doubtful = [index for index, match in matches.items() if match[1] == mark]
        if not doubtful:
            continue
        is_thousands = mark in proven if len(proven) == 1 else None
        if is_thousands is None and rough_sizes is not None and (mark, separator) != (".", ","):
            sizes = np.broadcast_to(rough_sizes, values.shape)
            is_thousands = _nearer_as_thousands(values[doubtful], sizes[doubtful])
        if is_thousands is None and not proven:
            proven = _proven_thousands_marks(context)
            is_thousands = mark in proven if len(proven) == 1 else None
        if is_thousands is None and (mark == "," or separator == ";"):
            raise AmbiguousNumberError(doubtful[0])
        if is_thousands:
            values[doubtful] = [parse(cells[index], mark) for index in doubtful]
    return values


def _plain(text: str) -> str:
    """In ASCII, and without spaces or apostrophes between the thousands."""
    return _SPACED_THOUSANDS.sub("", to_half_width(text).replace("\u2212", "-").strip())


def _proven_thousands_marks(cells: Iterable[str]) -> set[str]:
    """The marks that may set off thousands, going by the cells that have only one reading."""
    marks = set()
    for cell in map(_plain, set(cells)):
        if ("," in cell or "." in cell) and not _TWO_READINGS.fullmatch(cell) and is_number(cell):
            last = max(",.", key=cell.rfind)
            other = "." if last == "," else ","
            marks.add(last if cell.count(last) > 1 else other)  # a decimal mark comes last, once
    return marks


def _nearer_as_thousands(decimals: Array, sizes: Array) -> bool | None:
    """Whether these values come nearer to their expected sizes when multiplied by 1,000."""
    known = sizes > 0
    if not known.any():
        return None
    return bool(np.median(sizes[known] / abs(decimals[known])) > math.sqrt(1000))
