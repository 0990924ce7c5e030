"""Reading one sheet of a workbook (xlsx, xls or ods) as rows of text."""

import datetime
import itertools
import zipfile
from collections.abc import Iterator
from pathlib import Path

import python_calamine as calamine

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.rows import Rows

MAX_UNPACKED_BYTES = 1_000_000_000
BLOCK_ROWS = 5_000


class Workbook:
    """The sheet called `sheet`, or else the longest one. Errors call the file `name`."""

    separator = ","  # its numbers are written with a decimal point, as in such a CSV file

    def __init__(self, path: Path, name: str, sheet: str | None) -> None:
        try:
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                        raise InputError(f"The {name} unpacks to over 1 GB. Save it as CSV.")
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            titles = book.sheet_names
            if sheet:
                titles = [validation.one_of("sheet", sheet, titles)]
            self._sheet = max(map(book.get_sheet_by_name, titles), key=lambda tab: tab.height)
        except (calamine.CalamineError, zipfile.BadZipFile) as error:
            raise InputError(f"Cannot read {name} ({error}). Save it as CSV.") from None
        self.notes: list[str] = []
        if len(titles) > 1:
            self.notes.append(f"Read the longest of its sheets, {self._sheet.name!r}.")

    def has_more_lines_than(self, limit: int) -> bool:
        return self._sheet.height > limit

    def blocks(self) -> Iterator[Rows]:
        """All rows in order, empty ones too."""
        rows = iter(self._sheet.iter_rows() if self._sheet.height else ())
        line = 1
        while block := [list(map(_as_text, row)) for row in itertools.islice(rows, BLOCK_ROWS)]:
            yield Rows.of_lists(block, line)
            line += len(block)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # A fourth decimal keeps 1.125 from being taken for thousands.
        return f"{cell}0" if str(cell)[-4:-3] == "." else str(cell)
    if type(cell) is datetime.date:  # how a workbook gives midnight
        return f"{cell} 00:00:00"
    return str(cell)
