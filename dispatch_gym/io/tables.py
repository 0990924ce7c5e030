"""The one reader of tables: CSV files and workbooks, as people and spreadsheets save them.

`TableFile` gives a file's rows. `Table` also finds the header, and so gives named columns.
"""

import itertools
import os
import re
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import cells as text_cells
from dispatch_gym.io import export, numbers, text
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

MAX_BYTES = 2_000_000_000
MAX_ROWS = 5_000_000
SAMPLE_ROWS = 20_000
HEADER_SEARCH_ROWS = 40
REPEATED_HEADER, TOO_MANY_CELLS = "a repeated header", "more cells than the header has"

_BLOCKS_AHEAD = 3
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLANKS = frozenset(("", "null", "na", "n/a", "#n/a", "nan", "none", "nat", "-", "\\n"))
_NUMBER_OR_TIME = re.compile(r"^[-+\d.,\s]+$|\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[.,]\d{3}")
# A spreadsheet error such as #N/A or #DIV/0! is no comment: skipping it would lose a row unseen.
_SPREADSHEET_ERROR = re.compile(r"#(#{2,}|N/[AD]|NV|[^\s#]+[!?])")


class _RowSource(Protocol):
    """One kind of file."""

    separator: str
    notes: list[str]

    def has_more_lines_than(self, limit: int) -> bool: ...

    def blocks(self) -> Iterator[Rows]: ...


class TableFile:
    """A file's rows, with cells trimmed, and without empty rows and comments.

    Args:
        path: A CSV file or a workbook, whatever its ending.
        what: What the file is for, such as "call log". Errors name it so.
        encoding: Of a CSV file. By default it is found from the file.
        separator: Between the cells of a CSV file: one character, "tab" or "space". By default
            it is found from the file.
        sheet: Of a workbook. By default it is the longest.
        numeric: Whether only the table's numbers matter. Then any row that starts with `#` is a
            comment, and full-width characters are read as ASCII. Otherwise both may be a name's.
        max_bytes: A larger file is refused. By default it is `MAX_BYTES`.
    """

    def __init__(
        self,
        path: PathLike,
        what: str,
        *,
        encoding: str | None = None,
        separator: str | None = None,
        sheet: str | None = None,
        numeric: bool = False,
        max_bytes: int | None = None,
    ) -> None:
        self.name = f"{what} file {os.fspath(path)}"
        self._numeric = numeric
        self._source = self._open(Path(path), encoding, separator, sheet, max_bytes or MAX_BYTES)
        self.notes = self._source.notes  # what was assumed about the file, for the user
        if self._source.has_more_lines_than(MAX_ROWS + HEADER_SEARCH_ROWS):
            raise text.too_many_rows(self.name, MAX_ROWS)

    def blocks(self) -> Iterator[Rows]:
        """All rows, some thousands at a time. A file with none is refused."""
        is_empty = True
        for block in self._source.blocks():
            if len(block) and block.lines[-1] > MAX_ROWS + HEADER_SEARCH_ROWS + 1:
                raise text.too_many_rows(self.name, MAX_ROWS)
            rows = block[block.filled() > 0]
            rows = rows[~self._comments(rows)]
            if len(rows):
                is_empty = False
                yield rows
        if is_empty:
            raise InputError(f"The {self.name} is empty.")

    def about(self, notes: Iterable[str] = ()) -> list[str]:
        """The file's own notes and these, each with the file's name before it."""
        return [f"{self.name}: {note}" for note in (*self.notes, *notes)]

    def error(self, line: int, problem: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.name}, line {line}: {problem}")

    def parse_numbers(
        self,
        cells: Sequence[str],
        lines: Array,
        what: str,
        *,
        context: Iterable[str] = (),
        rough_sizes: Array | float | None = None,
        allow_others: bool = False,
    ) -> Array:
        """The numbers in `cells`, which stand on `lines`, as `numbers.parse_column` reads them.

        A cell that is no finite number is refused by its line, as a `what`. With `allow_others` it
        is left for the caller to judge.
        """
        try:
            values = numbers.parse_column(cells, self._source.separator, context, rough_sizes)
        except numbers.AmbiguousNumberError as error:
            cell = cells[error.index]
            whole, fraction = numbers.parse(cell, ",."), numbers.parse(cell)
            raise self.error(
                lines[error.index],
                f"{what} {cell!r} could be thousands or a decimal fraction. "
                f"Write it as {whole:.0f} or as {fraction:.4f}.",
            ) from None
        if not allow_others and not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            raise self.error(lines[row], f"{what} must be a number, not {cells[row][:40]!r}.")
        return values

    def _open(
        self,
        path: Path,
        encoding: str | None,
        separator: str | None,
        sheet: str | None,
        max_bytes: int,
    ) -> _RowSource:
        try:
            text.check_size(path.stat().st_size, self.name, max_bytes)
            if not path.is_file():
                raise InputError(f"Cannot read {self.name}: it is not a file. Check the path.")
            with path.open("rb") as stream:
                is_workbook = stream.read(4) in _WORKBOOK_SIGNATURES
        except OSError as error:
            raise text.unreadable(self.name, error) from None
        # The libraries behind these are slow to import.
        if is_workbook:
            from dispatch_gym.io.workbooks import Workbook

            return Workbook(path, self.name, sheet, max_bytes, MAX_ROWS)
        from dispatch_gym.io.csv_files import CsvFile

        file = CsvFile(path, self.name, encoding, separator, half_width=self._numeric)
        if sheet:
            file.notes.append("It is no workbook, so --sheet is not used.")
        return file

    def _comments(self, rows: Rows) -> Array:
        """Which rows are comments, Excel's `sep=` line, or the fence of a pasted code block."""
        filled = rows.filled()
        if self._numeric:
            candidates, openings = np.arange(len(rows)), ("#", "sep=", "```")
            first_cells = rows.column(0)
        else:
            candidates, openings = np.flatnonzero(filled <= 2), ("# ", "sep=", "```")
            first_cells = [next(filter(None, row)) for row in rows[candidates].as_lists()]
        is_comment = np.zeros(len(rows), bool)
        for row, cell in zip(candidates.tolist(), first_cells, strict=True):
            if cell.startswith(openings):
                is_comment[row] = filled[row] == 1 or not _SPREADSHEET_ERROR.fullmatch(cell)
        return is_comment


class Table:
    """A table with named columns, read as a stream.

    Title rows above the header are left out. A repeated name becomes `name (2)`, and a column
    with no name `column 3`.

    Args:
        file: The file to read.
        expected_names: Column names in lower case, which show which row is the header.
        wide_row_fix: The advice to give when a row with too many cells is refused.
        name_patterns: Patterns for the `words` of column names. The row that matches most of
            them, if that is two or more, is the header.

    Attributes:
        file: The file, which names lines in errors and parses numbers.
        name: How errors speak of it, such as "call log file calls.csv".
        header: The header's cells as they are written.
        columns: The columns' distinct names.
        sample: The first rows, to guess from. For a small table these are all.
        skipped: How many rows have been left out so far, by reason.
        first_wide_line: The line of the first of those that had too many cells.
    """

    def __init__(
        self,
        file: TableFile,
        expected_names: Collection[str] = (),
        wide_row_fix: str = "If a cell has a comma in it, put the cell in quotes.",
        name_patterns: Collection[str] = (),
    ) -> None:
        self.file, self.name = file, file.name
        self.skipped = Counter[str]()
        self._wide_row_fix = wide_row_fix
        self.first_wide_line: int | None = None
        self._blocks = file.blocks()
        start = self._read_at_least(HEADER_SEARCH_ROWS + SAMPLE_ROWS)
        top = start[:HEADER_SEARCH_ROWS].as_lists()
        header_row = _find_header(top, expected_names, name_patterns)
        if header_row is None:
            self.header, first_row = [""] * max(map(len, top)), 0
        else:
            self.header, first_row = top[header_row], header_row + 1
        self.header_line = int(start.lines[header_row or 0])
        self.columns = export.distinct(
            " ".join(cell.split()) or f"column {number}"
            for number, cell in enumerate(self.header, 1)
        )
        self.sample = self._fitting(start[first_row : HEADER_SEARCH_ROWS + SAMPLE_ROWS])
        self._blocks = itertools.chain([start[HEADER_SEARCH_ROWS + SAMPLE_ROWS :]], self._blocks)
        if not len(self.sample):
            self.refuse_wide_rows()
            raise InputError(f"The {self.name} has a header but no rows. Add some.")

    def blocks(self) -> Iterator[Rows]:
        """All rows that fit the header, the sample first. It can be run through only once."""
        yield self.sample
        # Splitting rows releases the interpreter's lock, so it goes on beside the caller's work.
        with ThreadPoolExecutor(1) as pool:
            blocks = map(self._fitting, self._blocks)
            coming = deque(pool.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
            while (rows := coming.popleft().result()) is not None:
                coming.append(pool.submit(next, blocks, None))
                yield rows

    def all_rows(self, max_rows: int | None = None) -> Rows:
        """All rows at once, for a table that may lose none. A row that is too wide is refused."""
        parts, count = [], 0
        for rows in self.blocks():
            parts.append(rows)
            count += len(rows)
            if max_rows is not None and count > max_rows:
                raise text.too_many_rows(self.name, max_rows)
        self.refuse_wide_rows()
        return Rows.joined(parts)

    def refuse_wide_rows(self) -> None:
        """Refuse the table if a row read so far was left out for having too many cells."""
        if self.first_wide_line is not None:
            raise self.file.error(self.first_wide_line, f"{TOO_MANY_CELLS}. {self._wide_row_fix}")

    def index(self, name: str) -> int:
        """The index of a column that the user names, however it is spaced and capitalised."""
        if name in self.columns:
            return self.columns.index(name)
        plain = [words(column).replace(" ", "") for column in self.columns]
        if (wanted := words(name).replace(" ", "")) in plain:
            return plain.index(wanted)
        hint = validation.suggestion(name, self.columns)
        raise InputError(f"The {self.name} has no column {name!r}. {hint}")

    def named(self, *patterns: str) -> list[int]:
        """The columns whose `words` match a pattern whole, those of earlier patterns first."""
        names = list(map(words, self.columns))
        matching = (
            column
            for pattern in patterns
            for column, name in enumerate(names)
            if re.fullmatch(pattern, name)
        )
        return list(dict.fromkeys(matching))

    def spread_sample(self, count: int = 2_000) -> Rows:
        """Up to `count` rows, evenly spread over the sample."""
        return self.sample[:: len(self.sample) // count + 1]

    def examples(self, column: int, count: int = 200) -> list[str]:
        """Up to `count` cells of a column that are not blank, from across the sample."""
        for rows in (self.spread_sample(2 * count), self.sample):
            cells = [cell for cell in rows.column(column) if not is_blank(cell)]
            if len(cells) > count / 4:
                break
        return cells[:: len(cells) // count + 1]

    def unused(self, used: Collection[int]) -> list[str]:
        """The names of the other columns, but for those with neither a title nor a value."""
        return [
            name
            for column, name in enumerate(self.columns)
            if column not in used and (self.header[column] or self.examples(column))
        ]

    def note_on_unused(self, used: Collection[int]) -> list[str]:
        """A note that lists them, if there are any."""
        unused = self.unused(used)
        return [f"Columns not used: {', '.join(unused)}."] if unused else []

    def parse_numbers(
        self, rows: Rows, column: int, rough_sizes: Array | float | None = None
    ) -> Array:
        """A column in which every cell must be a number. See `TableFile.parse_numbers`."""
        cells, name = rows.column(column), self.columns[column]
        return self.file.parse_numbers(cells, rows.lines, name, rough_sizes=rough_sizes)

    def _read_at_least(self, count: int) -> Rows:
        parts = []
        for rows in self._blocks:
            parts.append(rows)
            if sum(map(len, parts)) >= count:
                break
        return Rows.joined(parts)

    def _fitting(self, rows: Rows) -> Rows:
        """Count and leave out the rows that are too wide, or are the header again."""
        too_wide = rows.wider_than(len(self.header))
        repeated = rows.equal_to(self.header) & ~too_wide
        if too_wide.any() and self.first_wide_line is None:
            self.first_wide_line = int(rows.lines[too_wide.argmax()])
        unfit = too_wide | repeated
        self.skipped.update(TOO_MANY_CELLS if wide else REPEATED_HEADER for wide in too_wide[unfit])
        return rows[~unfit]


def words(name: str) -> str:
    """A name as lower-case words: `OnSceneDtTm` and `on_scene dt.tm` are both `on scene dt tm`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.replace("#", " no ").casefold()))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual words for a missing value."""
    return cell.lower() in _BLANKS


def are_blank(cells: "pa.Array") -> Array:
    """`is_blank` for many cells."""
    import pyarrow.compute as pc

    blanks = text_cells.as_arrow(sorted(_BLANKS))
    return pc.is_in(pc.ascii_lower(cells), blanks).to_numpy(zero_copy_only=False)


def _find_header(
    top: list[list[str]], expected_names: Collection[str], name_patterns: Collection[str]
) -> int | None:
    """The row with most of the expected names, or else the fullest with no number or time in it.

    None if the table has no header.
    """
    if expected_names:
        hits = [len({cell.lower() for cell in row} & set(expected_names)) for row in top]
        return hits.index(max(hits))
    if name_patterns:
        titles = [list(map(words, row)) for row in top]
        hits = [_count_matches(row, name_patterns) for row in titles]
        if max(hits) >= 2:
            return hits.index(max(hits))
    filled = [[cell for cell in row if cell] for row in top]
    sizes = [0 if any(map(_NUMBER_OR_TIME.search, cells)) else len(cells) for cells in filled]
    median_size = sorted(map(len, filled))[len(filled) // 2]
    return sizes.index(max(sizes)) if 2 * max(sizes) > median_size else None


def _count_matches(titles: list[str], patterns: Collection[str]) -> int:
    """How many patterns match, with no more than one for each title."""
    matches = [(title, p) for title in titles for p in patterns if re.fullmatch(p, title)]
    return min(len({title for title, _ in matches}), len({pattern for _, pattern in matches}))
