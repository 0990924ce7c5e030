"""Reading CSV files as people and spreadsheets save them."""

import codecs
import csv
import io
import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dispatch_gym.core.validation import InputError

MAX_BYTES = 200_000_000
FALLBACK_ENCODING = "cp1252"  # all code pages agree on numbers and English column names
_SEPARATORS = "\t;|,"
# A spreadsheet error such as #N/A or #DIV/0! is no comment: skipping it would lose a row unseen.
_SPREADSHEET_ERROR = re.compile(r"#(#{2,}|N/[AD]|NV|[^\s#]+[!?])")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Table:
    """A file's rows, with cells trimmed, and without empty rows, comments and empty last cells."""

    name: str
    rows: list[Row]
    separator: str

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {problem}")

    def decimal_mark(self, rows: Sequence[Row]) -> str | None:
        """The mark that some number in these rows proves, or None if none does."""
        for cell in (cell for row in rows for cell in row.cells):
            if _DECIMAL_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                return ","
            if _GROUPED_BY_POINTS.fullmatch(cell):
                if "," in cell:
                    return ","
            elif "." in cell and is_number(cell):
                return "."
        return None

    def number(self, row: Row, text: str, what: str, mark: str | None) -> float:
        if mark is None and (
            _GROUPED.fullmatch(text)
            or (self.separator == ";" and _GROUPED_BY_POINTS.fullmatch(text))
        ):
            raise self.error(
                row,
                f"{what} {text!r} could be thousands or a decimal fraction. "
                "Save the file without thousands separators.",
            )
        plain = text
        if mark == "," and (_GROUPED_BY_POINTS.fullmatch(text) or "." not in text):
            plain = text.replace(".", "").replace(",", ".")
        elif _GROUPED.fullmatch(text):
            plain = text.replace(",", "")
        value = _to_float(plain)
        if not math.isfinite(value):
            raise self.error(row, f"{what} must be a number, not {text[:40]!r}.")
        return value


def is_number(text: str) -> bool:
    return not math.isnan(_to_float(text.replace(",", "")))


def loose_number(text: str) -> float:
    """Where thousands are unlikely: the last comma or point is the decimal mark, unless repeated.

    NaN if it is no number.
    """
    try:
        return float(text)
    except ValueError:
        mark = "," if text.rfind(",") > text.rfind(".") else "."
        plain = text.replace("." if mark == "," else ",", "").translate(_FULL_WIDTH)
        return _to_float(plain.replace(mark, "." if plain.count(mark) == 1 else ""))


def _to_float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    try:  # a typographic minus, or thousands set apart by spaces or apostrophes
        return float(re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}\b)", "", text.replace("\u2212", "-")))
    except ValueError:
        return math.nan


def read_table(path: str | os.PathLike[str], what: str, max_bytes: int = MAX_BYTES) -> Table:
    name = f"{what} file {os.fspath(path)}"
    text = read_text(path, name, max_bytes)
    separator = find_separator(text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_remark(cells):
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save it as CSV.") from None
    if not rows:
        raise InputError(f"The {name} is empty.")
    return Table(name, rows, separator)


def _is_remark(cells: list[str]) -> bool:
    if len(cells) > 1 and _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    return cells[0].startswith(("#", "sep=", "```"))


def read_text(path: str | os.PathLike[str], name: str, max_bytes: int) -> str:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if too_large:
        raise InputError(f"The {name} is over the limit of {max_bytes // 1_000_000} MB.")
    return _decode(data, name)


def find_encoding(blocks: Iterator[bytes]) -> str:
    """From a file's bytes, in blocks."""
    start = next(blocks, b"")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" * 4 in (start[1:8:2], start[:8:2]):
        return "utf-16-le" if start[0] else "utf-16-be"
    try:
        for _ in codecs.iterdecode(itertools.chain([start], blocks), "utf-8"):
            pass
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "utf-8"


def _decode(data: bytes, name: str) -> str:
    text = data.decode(find_encoding(iter([data])), errors="replace")
    if "\0" in text:
        raise InputError(f"The {name} is not text. If it is a spreadsheet, save it as CSV.")
    if not text.isascii():
        text = text.replace("\ufeff", "").translate(_FULL_WIDTH)
    return text.rstrip("\x1a")


def find_separator(text: str) -> str:
    """The first candidate found on most lines. The comma comes last: it may be a decimal mark."""
    lines = [re.sub(r'"[^"]*"', "", line).strip() for line in text[:50_000].splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    return max(_SEPARATORS + " ", key=lambda mark: sum(mark in line for line in lines))
