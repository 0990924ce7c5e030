"""Splitting a CSV file into rows, a block at a time.

pyarrow does the splitting. This module gives it what it cannot find by itself: the encoding, the
separator, and the width of each row where rows differ.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import cells, separators, text
from dispatch_gym.io.rows import Rows

BLOCK_BYTES = 8_000_000
MAX_ROW_BYTES = 1_000_000
MAX_CELL_BYTES = 2**17  # a longer cell has surely swallowed rows, after a quote left open
MAX_COLUMNS = 20_000
_TOP_BYTES = 50_000
_FEWEST_SEPARATORS_IN_ROWS = 4  # an address on two lines may have fewer
_IGNORED = [mark.encode() for mark in (text.BYTE_ORDER_MARK, text.END_OF_FILE_MARK, "\0")]
_BINARY = re.compile("[\x01-\x08]")  # NULs alone are no proof, since databases pad text with them


class CsvFile:
    """A CSV file, with its encoding and separator found. Errors call it `name`.

    One `encoding` and one `separator` may be given for several files. So each is set aside, with a
    note, for a file that plainly has another.

    With `half_width`, full-width characters are read as ASCII, separators included.
    """

    def __init__(
        self, path: Path, name: str, encoding: str | None, separator: str | None, half_width: bool
    ) -> None:
        self._path, self._name, self._half_width = path, name, half_width
        self._encoding, self.notes = text.choose_encoding(self._byte_blocks, encoding, name)
        self._is_sound = not self.notes
        top = next(self._utf8_blocks(_TOP_BYTES), b"").decode(errors="replace")
        has_nuls = b"\0" in next(self._byte_blocks(), b"")
        if has_nuls and _BINARY.search(top):
            raise InputError(f"The {name} is not text. Unpack it, or save it as CSV or xlsx.")
        given = separators.named(separator) if separator is not None else None
        self.separator = separators.find(top, given)
        if given and given != self.separator:
            self.notes.append(f"Most lines have no {given!r}, so cells end at {self.separator!r}.")
        lines = re.sub('"[^"]*"', "", top).split("\n")
        self._first_width = 1 + int(np.median([line.count(self.separator) for line in lines]))
        self._likely_lines = path.stat().st_size * top.count("\n") / max(len(top), 1)
        self._has_noted_a_quote = False

    def has_more_lines_than(self, limit: int) -> bool:
        """False may also mean that the start of the file gives no cause to count them."""
        if self._likely_lines < limit / 2:
            return False
        counts = (_count(block, "\n") for block in self._utf8_blocks(BLOCK_BYTES))
        return any(count > limit for count in itertools.accumulate(counts))

    def blocks(self) -> Iterator[Rows]:
        """All rows in order, empty ones too."""
        unfinished, line, width = b"", 1, min(self._first_width, MAX_COLUMNS)
        for block in self._utf8_blocks(BLOCK_BYTES):
            lines = unfinished + block
            end = lines.rfind(b"\n") + 1
            rows, open_row = self._split(lines[:end], line, width)
            unfinished = open_row + lines[end:]
            # The last row is the unfinished one, which the next block starts with.
            line, width = int(rows.lines[-1]), int(np.bincount(rows.widths).argmax())
            yield rows[:-1]
            if len(unfinished) > MAX_ROW_BYTES:
                raise self._open_quote(line)
        if unfinished:
            rows, open_row = self._split(unfinished.removesuffix(b"\n") + b"\n", line, width)
            if open_row.strip().count(b"\n"):
                raise self._open_quote(line)
            # A quote left open on the last line has swallowed nothing.
            yield rows if open_row else rows[:-1]

    def _split(self, lines: bytes, first_line: int, likely_width: int) -> tuple[Rows, bytes]:
        """Split whole lines into rows. Also returns the text of a row that is left open.

        An empty line is added. It becomes the last row, unless an open quote swallows it.
        """
        data = self._without_leading_spaces(lines) + b"\n"
        groups = self._split_by_width(data, first_line, likely_width)
        line_count, count = _count(data, "\n"), sum(len(numbers) for numbers, _ in groups)
        lines_taken, is_endless, has_rows_inside = np.ones(count, int), *np.zeros((2, count), bool)
        for numbers, columns in groups if line_count > count else ():
            for column in columns:
                if (cells.buffers(column)[0] == ord("\n")).any():
                    breaks = pc.count_substring(column, "\n").to_numpy()
                    marks = pc.count_substring(column, self.separator).to_numpy()
                    lines_taken[numbers] += breaks
                    is_endless[numbers] |= pc.binary_length(column).to_numpy() > MAX_CELL_BYTES
                    has_rows_inside[numbers] |= _are_rows(breaks, marks, likely_width)
        starts = first_line + lines_taken.cumsum() - lines_taken
        if is_endless.any():
            raise self._open_quote(starts[is_endless.argmax()])
        if has_rows_inside[:-1].any() and not self._has_noted_a_quote:
            self._has_noted_a_quote = True
            self.notes.append(
                f"A quoted cell on line {starts[has_rows_inside.argmax()]} holds lines that look "
                "like rows, and they are not read as such. Look there for a stray quote."
            )
        open_lines = line_count - 1 - int(starts[-1] - first_line)
        open_row = (
            b"\n".join(lines.rsplit(b"\n", open_lines + 1)[-open_lines - 1 :])
            if open_lines
            else b""
        )
        rows = Rows.joined(
            [Rows.of_columns(columns, starts[numbers]) for numbers, columns in groups]
        )
        return rows[rows.lines.argsort(kind="stable")], open_row

    def _split_by_width(
        self, data: bytes, first_line: int, likely_width: int
    ) -> list[tuple[Array, list[pa.Array]]]:
        """The rows of each width: their numbers, and their columns.

        pyarrow reads rows of one width, so the others are set aside and read width by width.
        """
        set_aside: dict[int, dict[int, str]] = defaultdict(dict)  # each row's text, by width

        def keep_for_later(row: pyarrow.csv.InvalidRow) -> str:
            set_aside[row.actual_columns][row.number - 1] = row.text
            return "skip"

        usual = _read_columns(data, self.separator, likely_width, keep_for_later)
        if max(set_aside, default=0) > MAX_COLUMNS:
            raise InputError(
                f"The {self._name} has a row of over {MAX_COLUMNS:,} cells, at or after line "
                f"{first_line}. Save it as CSV, with a line for each row."
            )
        is_usual = np.ones(len(usual[0]) + sum(map(len, set_aside.values())), bool)
        groups = []
        for width, texts in set_aside.items():
            numbers, lines = np.array(list(texts)), "\n".join(texts.values()) + "\n"
            is_usual[numbers] = False
            groups.append((numbers, _read_columns(lines.encode(), self.separator, width)))
        return [(np.flatnonzero(is_usual), usual), *groups]

    def _without_leading_spaces(self, lines: bytes) -> bytes:
        """pyarrow sees a quote only at the very start of a cell, and each space as a separator."""
        data = np.frombuffer(lines, np.uint8)
        before_quotes = data[np.flatnonzero(data[1:] == ord('"'))]
        if self.separator != " " and ord(" ") not in before_quotes:
            return lines
        cell_start = rf"(?<![^\n{re.escape(self.separator)}])"
        return re.sub(rf'{cell_start}(?: *("[^"]*(?:""[^"]*)*"?)| +)'.encode(), rb"\1", lines)

    def _byte_blocks(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            while block := file.read(2**20):
                yield block

    def _utf8_blocks(self, size: int) -> Iterator[bytes]:
        """The text as UTF-8 in blocks of about this size, with each line ending as a newline."""
        is_as_wanted = self._encoding == "utf-8" and self._is_sound and not self._half_width
        for block in self._as_saved(size) if is_as_wanted else self._decoded(size):
            for mark in _IGNORED:
                if mark[:1] in block:  # far quicker than a `replace` that finds nothing
                    block = block.replace(mark, b"")
            yield block

    def _as_saved(self, size: int) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            while block := file.read(size) + file.readline(MAX_ROW_BYTES):
                if b"\r" in block:
                    block += file.read(1) if block[-1:] + file.peek(1)[:1] == b"\r\n" else b""
                    block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                yield block

    def _decoded(self, size: int) -> Iterator[bytes]:
        try:
            with self._path.open(encoding=self._encoding, errors="replace") as file:
                while block := file.read(size):
                    block = text.to_half_width(block) if self._half_width else block
                    yield block.encode(errors="replace")
        except UnicodeError:
            raise text.undecodable(self._name, self._encoding) from None

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self._name}, line {line}: this row does not end. Look in it for an open quote."
        )


def _count(data: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _are_rows(breaks: Array, separators: Array, width: int) -> Array:
    """Whether cells with so many line breaks and separators in them are rows that a quote took."""
    return (separators == breaks * (width - 1)) & (separators >= _FEWEST_SEPARATORS_IN_ROWS)


def _read_columns(
    data: bytes,
    separator: str,
    width: int,
    on_other_width: Callable[[pyarrow.csv.InvalidRow], str] | None = None,
) -> list[pa.Array]:
    """The columns of the rows that are `width` wide."""
    # A copy that Arrow owns: its threads must not be left holding Python's memory at exit.
    buffer = pa.BufferOutputStream()
    buffer.write(data)
    names = [str(column) for column in range(width)]
    table = pyarrow.csv.read_csv(
        buffer.getvalue(),
        # Rows are numbered only when one thread reads them.
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=on_other_width,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
        ),
    )
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
