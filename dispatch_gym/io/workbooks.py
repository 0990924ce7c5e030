"""Reading one sheet of a workbook (xlsx, xls or ods) as rows of text."""

import datetime
import itertools
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import python_calamine as calamine

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import text
from dispatch_gym.io.rows import Rows

MAX_UNPACKED_BYTES = 1_000_000_000
BLOCK_ROWS = 5_000
_TITLE_ROWS = 100
_ROW_END = b"</row>"  # in xlsx


class Workbook:
    """The sheet called `sheet`, or else the longest one. Errors call the file `name`.

    It is refused before it is loaded if it unpacks to over `max_bytes`, or has over `max_rows`.
    """

    separator = ","  # its numbers are written with a decimal point, as in such a CSV file

    def __init__(
        self, path: Path, name: str, sheet: str | None, max_bytes: int, max_rows: int
    ) -> None:
        try:
            if zipfile.is_zipfile(path):
                _check_unpacked(path, name, min(max_bytes, MAX_UNPACKED_BYTES), max_rows)
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            titles = book.sheet_names
            if sheet:
                titles = [validation.one_of("sheet", sheet, titles)]
            self._sheet = max(map(book.get_sheet_by_name, titles), key=lambda tab: tab.height)
        except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"Cannot read {name} ({error}). Save it as CSV.") from None
        self.notes: list[str] = []
        if others := [title for title in titles if title != self._sheet.name]:
            self.notes.append(
                f"Only its longest sheet is read, {self._sheet.name!r}, and not "
                f"{', '.join(map(repr, others))}. For a call log, --sheet picks another."
            )

    def has_more_lines_than(self, limit: int) -> bool:
        return self._sheet.height > limit

    def blocks(self) -> Iterator[Rows]:
        """All rows in order, empty ones too."""
        rows = iter(self._sheet.iter_rows() if self._sheet.height else ())
        line = 1
        while block := [list(map(_as_text, row)) for row in itertools.islice(rows, BLOCK_ROWS)]:
            yield Rows.of_lists(block, line)
            line += len(block)


def _check_unpacked(path: Path, name: str, max_bytes: int, max_rows: int) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        text.check_size(sum(part.file_size for part in parts), f"{name}, unpacked,", max_bytes)
        for part in (part for part in parts if part.file_size > 2 * len(_ROW_END) * max_rows):
            with archive.open(part) as stream:
                counts = (block.count(_ROW_END) for block in iter(lambda: stream.read(2**22), b""))
                if any(count > max_rows + _TITLE_ROWS for count in itertools.accumulate(counts)):
                    raise text.too_many_rows(name, max_rows)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # A fourth decimal keeps 1.125 from being taken for thousands.
        return f"{cell}0" if str(cell)[-4:-3] == "." else str(cell)
    if type(cell) is datetime.date:  # how a workbook gives midnight
        return f"{cell} 00:00:00"
    return str(cell)
