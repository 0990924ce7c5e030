"""Rows of text cells, held so that a whole column can be taken out at once."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.core.types import Array

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a file. They may differ in width, and a cell beyond a row's end is empty.

    Indexing by a slice, a mask or row numbers gives those rows, and copies no text.
    """

    lines: Array  # [row]: the line of the file on which it starts, from 1
    widths: Array  # [row]: how many cells it has
    _starts: Array  # [row]: where its cells start in `_cells`
    _cells: "pa.Array"  # trimmed, row after row, and then one empty cell
    _filled_before: Array  # [cell]: how many of the cells before it are not empty

    @classmethod
    def of_cells(cls, cells: "pa.Array", widths: Array, lines: Array) -> "Rows":
        """From all cells, row after row, as an Arrow array of large strings."""
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = pa.concat_arrays([pc.utf8_trim_whitespace(cells), pa.array([""], cells.type)])
        is_filled = pc.binary_length(cells).to_numpy() > 0
        filled_before = np.concatenate([[0], is_filled[:-1].cumsum()])
        return cls(lines, widths, widths.cumsum() - widths, cells, filled_before)

    @classmethod
    def of_lists(cls, rows: Sequence[Sequence[str]], first_line: int) -> "Rows":
        """From rows that stand on consecutive lines."""
        import pyarrow as pa

        cells = pa.array(itertools.chain.from_iterable(rows), pa.large_string())
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls.of_cells(cells, widths, first_line + np.arange(len(rows)))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The rows of one or more parts, end to end."""
        import pyarrow as pa

        cells = pa.concat_arrays([part._cells_in_order() for part in parts])
        widths = np.concatenate([part.widths for part in parts])
        return cls.of_cells(cells, widths, np.concatenate([part.lines for part in parts]))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | Array) -> "Rows":
        return dataclasses.replace(
            self, lines=self.lines[which], widths=self.widths[which], _starts=self._starts[which]
        )

    def column(self, column: int) -> list[str]:
        """Each row's cell in a column."""
        return _as_list(self._column(column))

    def distinct(self, column: int) -> tuple[list[str], Array]:
        """A column's distinct texts in order of appearance, and each row's index into them."""
        encoded = self._column(column).dictionary_encode()
        return _as_list(encoded.dictionary), encoded.indices.to_numpy()

    def filled(self, from_column: int = 0) -> Array:
        """How many cells in each row are not empty, from a column onwards."""
        first = self._starts + np.minimum(self.widths, from_column)
        return self._filled_before[self._starts + self.widths] - self._filled_before[first]

    def first_filled(self) -> list[str]:
        """Each row's first cell that is not empty. Every row must have one."""
        places = self._filled_before.searchsorted(self._filled_before[self._starts], "right") - 1
        return _as_list(self._cells.take(places))

    def equal_to(self, cells: Sequence[str]) -> Array:
        """Which rows start with these cells."""
        import pyarrow.compute as pc

        candidates = np.arange(len(self))
        for column, cell in enumerate(cells):
            same = pc.equal(self[candidates]._column(column), cell)
            candidates = candidates[same.to_numpy(zero_copy_only=False)]
            if not len(candidates):
                break
        is_equal = np.zeros(len(self), bool)
        is_equal[candidates] = True
        return is_equal

    def as_lists(self) -> list[list[str]]:
        """Each row's cells."""
        cells = iter(_as_list(self._cells_in_order()))
        return [list(itertools.islice(cells, width)) for width in self.widths.tolist()]

    def cells_in(self, columns: Iterable[int]) -> Iterator[str]:
        """The cells of these columns. Nothing is copied until the first is asked for."""
        for column in columns:
            yield from self.column(column)

    def _column(self, column: int) -> "pa.Array":
        empty_cell = len(self._cells) - 1
        return self._cells.take(np.where(column < self.widths, self._starts + column, empty_cell))

    def _cells_in_order(self) -> "pa.Array":
        return self._cells.take(cell_indices(self._starts, self.widths))


def cell_indices(starts: Array, widths: Array) -> Array:
    """For each row in turn, `width` consecutive indices from its start."""
    ends = widths.cumsum()
    return np.repeat(starts - (ends - widths), widths) + np.arange(widths.sum())


def _as_list(cells: "pa.Array") -> list[str]:
    return cells.to_numpy(zero_copy_only=False).tolist()  # several times quicker than `to_pylist`
