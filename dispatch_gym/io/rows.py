"""Rows of text cells, held so that a whole column can be taken out at once."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io import cells as text_cells

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

_ROW = np.dtype([(name, "i8") for name in ("line", "width", "filled", "reach", "start", "step")])


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a file. They may differ in width, and a cell beyond a row's end is empty.

    Indexing by a slice, a mask or row numbers gives those rows, and copies no text.
    """

    _rows: Array  # of `_ROW`. A row's cell in a column is at start + column × step in `_cells`.
    _cells: "pa.Array"  # trimmed; the last one is empty

    @classmethod
    def of_columns(cls, columns: Sequence["pa.Array"], lines: Array) -> "Rows":
        """From Arrow arrays of large strings, which have a cell for each of the `lines`."""
        import pyarrow as pa

        cells = pa.concat_arrays([*map(text_cells.trimmed, columns), text_cells.as_arrow([""])])
        offsets, count = text_cells.buffers(cells)[1][:-1], len(lines)
        is_filled = (offsets[1:] > offsets[:-1]).reshape(len(columns), count)
        numbers = np.arange(1, len(columns) + 1, dtype=np.int16)[:, None]
        rows = np.zeros(count, _ROW)
        rows["line"], rows["width"] = lines, len(columns)
        rows["filled"] = is_filled.sum(axis=0, dtype=np.int16)
        rows["reach"] = (is_filled * numbers).max(axis=0, initial=0)
        rows["start"], rows["step"] = np.arange(count), count
        return cls(rows, cells)

    @classmethod
    def of_lists(cls, rows: Sequence[Sequence[str]], first_line: int) -> "Rows":
        """From rows of one width that stand on consecutive lines."""
        import pyarrow as pa

        columns = [pa.array(column, pa.large_string()) for column in zip(*rows, strict=True)]
        return cls.of_columns(columns, first_line + np.arange(len(rows)))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The rows of one or more parts, end to end."""
        import pyarrow as pa

        if len(parts) == 1:
            return parts[0]
        rows = np.concatenate([part._rows for part in parts])
        sizes = np.array([len(part._cells) for part in parts])
        rows["start"] += np.repeat(sizes.cumsum() - sizes, list(map(len, parts)))
        return cls(rows, pa.concat_arrays([part._cells for part in parts]))

    @property
    def lines(self) -> Array:
        """The line of the file on which each row starts, from 1."""
        return self._rows["line"]

    @property
    def widths(self) -> Array:
        """How many cells each row has."""
        return self._rows["width"]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, which: slice | Array) -> "Rows":
        if isinstance(which, slice):
            return dataclasses.replace(self, _rows=self._rows[which])
        chosen = np.arange(len(self))[which]
        if len(chosen) == len(self) and (chosen[1:] > chosen[:-1]).all():
            return self
        return dataclasses.replace(self, _rows=self._rows.take(chosen))

    def cells(self, column: int) -> "pa.Array":
        """Each row's cell in a column, as an Arrow array."""
        if self._is_one_run and column < self.widths[0]:
            first = self._rows[0]
            return self._cells.slice(first["start"] + column * first["step"], len(self))
        places = self._rows["start"] + column * self._rows["step"]
        return self._cells.take(np.where(column < self.widths, places, len(self._cells) - 1))

    def column(self, column: int) -> list[str]:
        """The same as a list."""
        return text_cells.as_list(self.cells(column))

    def distinct(self, column: int) -> tuple[list[str], Array]:
        """A column's distinct texts in order of appearance, and each row's index into them."""
        return text_cells.distinct(self.cells(column))

    def filled(self) -> Array:
        """How many cells in each row are not empty."""
        return self._rows["filled"]

    def wider_than(self, width: int) -> Array:
        """Which rows hold anything beyond their first `width` cells."""
        return self._rows["reach"] > width

    def equal_to(self, cells: Sequence[str]) -> Array:
        """Which rows start with these cells."""
        import pyarrow.compute as pc

        candidates = np.flatnonzero(self.filled() >= sum(map(bool, cells)))
        for column, cell in enumerate(cells):
            if not len(candidates):
                break
            same = pc.equal(self[candidates].cells(column), cell)
            candidates = candidates[same.to_numpy(zero_copy_only=False)]
        is_equal = np.zeros(len(self), bool)
        is_equal[candidates] = True
        return is_equal

    def as_lists(self) -> list[list[str]]:
        """Each row's cells."""
        starts, steps, widths = self._rows["start"], self._rows["step"], self.widths
        columns = np.arange(widths.sum()) - np.repeat(widths.cumsum() - widths, widths)
        in_order = self._cells.take(starts.repeat(widths) + columns * steps.repeat(widths))
        cells = iter(text_cells.as_list(in_order))
        return [list(itertools.islice(cells, width)) for width in widths.tolist()]

    def cells_in(self, columns: Iterable[int]) -> Iterator[str]:
        """The cells of these columns. Nothing is copied until the first is asked for."""
        for column in columns:
            yield from self.column(column)

    @functools.cached_property
    def _is_one_run(self) -> bool:
        """Whether the rows are of one width, and each column's cells lie end to end."""
        starts, steps = self._rows["start"], self._rows["step"]
        is_alike = len(self) and (steps == steps[0]).all() and (self.widths == self.widths[0]).all()
        return bool(is_alike and (np.diff(starts) == 1).all())
