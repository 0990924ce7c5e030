"""A table with named columns, streamed from a CSV file or a workbook of any size."""

import csv
import datetime
import itertools
import os
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import tables
from dispatch_gym.io.files import PathLike

MAX_BYTES = 2_000_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
MAX_ROWS = 5_000_000
SAMPLE_ROWS = 20_000
CHUNK_ROWS = 2_000  # few enough to stay in the processor's cache
HEADER_SEARCH_ROWS = 40
_DATA_CELL = re.compile(r"^[-+\d.,\s]+$|\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[.,]\d{3}")

Rows = list[list[str]]


class Sheet:
    """Title rows, comments and empty rows are left out. Repeated names become `name (2)`."""

    def __init__(
        self, path: PathLike, what: str, encoding: str | None = None, tab: str | None = None
    ) -> None:
        self.name, self.notes = f"{what} file {os.fspath(path)}", list[str]()
        self.skipped = Counter[str]()
        start = self._start(Path(path))
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            self._rows = self._workbook_rows(Path(path), tab)
        else:
            self._rows = self._csv_rows(Path(path), encoding)
        top = list(itertools.islice(filter(_has_content, self._rows), HEADER_SEARCH_ROWS))
        if not top:
            raise InputError(f"The {self.name} is empty.")
        at = _header_row(top)
        self._header = top[at] if at >= 0 else [""] * max(map(len, top))
        self.columns = _distinct(self._header)
        self.sample = self._regular(top[at + 1 :] + self._next_rows(SAMPLE_ROWS))
        if not self.sample:
            raise InputError(f"The {self.name} has no rows that fit its header.")

    def chunks(self) -> Iterator[Rows]:
        """All rows, the sample first, each as long as `columns`. Works once."""
        yield self.sample
        while rows := self._next_rows(CHUNK_ROWS):
            yield self._regular(rows)

    def index(self, name: str) -> int:
        """Of a column that the user names, however it is spaced and capitalised."""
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
        found = (n for p in patterns for n, name in enumerate(names) if re.fullmatch(p, name))
        return list(dict.fromkeys(found))

    def examples(self, column: int, count: int = 200) -> list[str]:
        """Filled cells from across the sample."""
        for rows in (self.sample[:: len(self.sample) // (2 * count) + 1], self.sample):
            cells = [
                cell for row in rows if row[column] and not is_blank(cell := row[column].strip())
            ]
            if len(cells) > count / 4:
                break
        return cells[:: len(cells) // count + 1]

    def _start(self, path: Path) -> bytes:
        try:
            if path.stat().st_size > MAX_BYTES:
                raise InputError(f"The {self.name} is over the limit of {MAX_BYTES // 10**9} GB.")
            with path.open("rb") as file:
                return file.read(8)
        except OSError as error:
            raise InputError(
                f"Cannot read {self.name}: {error.strerror}. Check the path."
            ) from None

    def _csv_rows(self, path: Path, encoding: str | None) -> Iterator[list[str]]:
        with path.open("rb") as raw:  # counting is far quicker than reading
            count = sum(block.count(b"\n") for block in iter(lambda: raw.read(2**22), b""))
        if count > MAX_ROWS + HEADER_SEARCH_ROWS:
            raise InputError(f"The {self.name} is over the limit of {MAX_ROWS:,} rows. Split it.")
        if encoding is None:
            with path.open("rb") as raw:
                encoding = tables.find_encoding(iter(lambda: raw.read(2**22), b""))
            if encoding == tables.FALLBACK_ENCODING:
                self.notes.append("Read as Windows-1252. If names look wrong, give --encoding.")
        try:
            with path.open(encoding=encoding, errors="replace") as file:
                top = "".join(file.readlines(50_000)).lstrip("\ufeff")
                if "\0" in top:
                    raise InputError(f"The {self.name} is not text. Save it as CSV or xlsx.")
                lines = itertools.chain((f"{line}\n" for line in top.split("\n")[:-1]), file)
                lines = itertools.chain(lines, [top.rpartition("\n")[2]])
                separator = tables.find_separator(top)
                reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
                yield from reader
        except (LookupError, UnicodeError):
            raise InputError(f"Cannot read as {encoding!r}. Try --encoding cp1252.") from None
        except csv.Error as error:
            raise InputError(
                f"{self.name}, line {reader.line_num}: {error}. Look above it for an open quote."
            ) from None

    def _workbook_rows(self, path: Path, tab: str | None) -> Iterator[list[str]]:
        import python_calamine as calamine

        try:
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                        raise InputError(f"The {self.name} unpacks to over 1 GB. Save it as CSV.")
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            names = [validation.one_of("sheet", tab, book.sheet_names)] if tab else book.sheet_names
            largest = max(map(book.get_sheet_by_name, names), key=lambda sheet: sheet.height)
        except (calamine.CalamineError, zipfile.BadZipFile) as error:
            raise InputError(f"Cannot read {self.name} ({error}). Save it as CSV.") from None
        if len(names) > 1:
            self.notes.append(f"Read the longest sheet, {largest.name!r}. --sheet picks another.")
        for row in largest.iter_rows() if largest.height else ():
            yield list(map(_as_text, row))

    def _next_rows(self, count: int) -> Rows:
        return list(itertools.islice(self._rows, count))

    def _regular(self, rows: Rows) -> Rows:
        width, kept = len(self._header), []
        for row in rows:
            if len(row) == width and row[0].strip() and row != self._header:
                kept.append(row)
            elif not _has_content(row):
                continue
            elif row == self._header:
                self.skipped["a repeated header"] += 1
            elif any(map(str.strip, row[width:])):
                self.skipped["more cells than the header has"] += 1
            else:
                kept.append(row[:width] + [""] * (width - len(row)))
        return kept


def by_column(rows: Rows, width: int) -> Callable[[int], list[str]]:
    """Slicing one flat list is several times faster than a pass over the rows for each column."""
    flat = list(itertools.chain.from_iterable(rows))
    return lambda column: flat[column::width]


def words(name: str) -> str:
    """`OnSceneDtTm` and `on_scene dt.tm` are both `on scene dt tm`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.replace("#", " no ").casefold()))


def is_blank(cell: str) -> bool:
    return cell.lower() in ("", "null", "na", "n/a", "#n/a", "nan", "none", "nat", "-", "\\n")


def _has_content(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip(" \t\xa0\x1a")]
    is_remark = filled and filled[0].startswith(("# ", "sep=", "```")) and 2 * len(filled) <= 4
    return bool(filled) and not is_remark


def _header_row(top: Rows) -> int:
    """The fullest row with no number or date in it, or -1 if the file has no header."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in top]
    sizes = [0 if any(map(_DATA_CELL.search, cells)) else len(cells) for cells in filled]
    usual = sorted(map(len, filled))[len(filled) // 2]
    best = max(sizes)
    return sizes.index(best) if 2 * best > usual else -1


def _distinct(header: list[str]) -> list[str]:
    names, seen = [], Counter[str]()
    for number, cell in enumerate(header, 1):
        name = " ".join(cell.split()) or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if type(cell) is datetime.date:  # how a workbook gives midnight
        return f"{cell} 00:00:00"
    return str(cell)
