"""Splitting a CSV file into rows, a block at a time.

pyarrow does the splitting. This module gives it what it cannot find by itself: the encoding, the
separator, and the width of each row where rows differ.
"""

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
from dispatch_gym.io import text
from dispatch_gym.io.rows import Rows, cell_indices

BLOCK_CHARACTERS = 1_000_000
MAX_ROW_CHARACTERS = 1_000_000
MAX_CELL_BYTES = 2**17  # a longer cell has surely swallowed rows, after a quote left open
MAX_COLUMNS = 20_000
_SEPARATORS = "\t;|,"  # the comma comes last, since it may be a decimal mark
_TOP_CHARACTERS = 50_000
_QUOTE_AFTER_SPACE = re.compile('"(?<= ")')  # quotes are rare, so this beats looking for ' "'
_NO_DECIMAL_COMMA = re.compile(r"\D,|,\D")


class CsvFile:
    """A CSV file, with its encoding and separator found. Errors call it `name`.

    With `half_width`, full-width characters are read as ASCII, separators included.
    """

    def __init__(
        self, path: Path, name: str, encoding: str | None, separator: str | None, half_width: bool
    ) -> None:
        self._path, self._name, self._half_width = path, name, half_width
        self.notes: list[str] = []
        self._encoding = encoding or text.find_encoding(self._byte_blocks())
        if not encoding and self._encoding == text.FALLBACK_ENCODING:
            self.notes.append("Read as Windows-1252. If names look wrong, give --encoding.")
        top = next(self._text_blocks(_TOP_CHARACTERS), "")
        if "\0" in top:
            raise InputError(f"The {name} is not text. Save it as CSV or xlsx.")
        self.separator = {"tab": "\t", "space": " "}.get(
            separator or "", separator
        ) or find_separator(top)

    def count_lines(self) -> int:
        """How many lines the file has, however they end. Counting is far quicker than reading."""
        blocks = self._text_blocks(BLOCK_CHARACTERS)
        return sum(_count_newlines(block.encode(errors="replace")) for block in blocks)

    def blocks(self) -> Iterator[Rows]:
        """All rows in order, empty ones too."""
        unfinished, line, width = "", 1, 1
        for block in self._text_blocks(BLOCK_CHARACTERS):
            whole_lines, line_end, rest = (unfinished + block).rpartition("\n")
            rows, open_row = self._split(whole_lines + line_end, line, width)
            unfinished = open_row + rest
            # The last row is the unfinished one, which the next block starts with.
            line, width = int(rows.lines[-1]), int(np.bincount(rows.widths).argmax())
            yield rows[:-1]
            if len(unfinished) > MAX_ROW_CHARACTERS:
                raise self._open_quote(line)
        if unfinished:
            rows, open_row = self._split(unfinished.removesuffix("\n") + "\n", line, width)
            if open_row.strip().count("\n"):
                raise self._open_quote(line)
            # A quote left open on the last line has swallowed nothing.
            yield rows if open_row else rows[:-1]

    def _split(self, lines: str, first_line: int, likely_width: int) -> tuple[Rows, str]:
        """Split whole lines into rows. Also returns the text of a row that is left open.

        An empty line is added. It becomes the last row, unless an open quote swallows it.
        """
        data = (self._without_leading_spaces(lines) + "\n").encode(errors="replace")
        cells, widths = self._split_ragged(data, first_line, likely_width)
        starts = widths.cumsum() - widths
        line_offsets = np.arange(len(widths))
        line_count = _count_newlines(data)
        if line_count > len(widths):  # some cells have line breaks in them
            breaks = pc.count_substring(cells, "\n").to_numpy()
            line_offsets += (breaks.cumsum() - breaks)[starts]
        lengths = pc.binary_length(cells).to_numpy()
        if lengths.max() > MAX_CELL_BYTES:
            row = starts.searchsorted(np.argmax(lengths > MAX_CELL_BYTES), "right") - 1
            raise self._open_quote(first_line + line_offsets[row])
        open_lines = line_count - 1 - int(line_offsets[-1])
        open_row = "\n".join(lines.rsplit("\n", open_lines + 1)[-open_lines - 1 :])
        return Rows.of_cells(cells, widths, first_line + line_offsets), open_row

    def _split_ragged(
        self, data: bytes, first_line: int, likely_width: int
    ) -> tuple[pa.Array, Array]:
        """All cells, row after row, and each row's width.

        pyarrow reads rows of one width, so the others are set aside and read width by width.
        """
        set_aside: dict[int, dict[int, str]] = defaultdict(dict)  # each row's text, by width

        def keep_for_later(row: pyarrow.csv.InvalidRow) -> str:
            set_aside[row.actual_columns][row.number - 1] = row.text
            return "skip"

        groups = [_read_cells(data, self.separator, likely_width, keep_for_later)]
        if not set_aside:
            return groups[0], np.full(len(groups[0]) // likely_width, likely_width)
        if max(set_aside) > MAX_COLUMNS:
            raise InputError(
                f"The {self._name} has a row of over {MAX_COLUMNS:,} cells, at or after line "
                f"{first_line}. Save it as CSV, with a line for each row."
            )
        count = len(groups[0]) // likely_width + sum(map(len, set_aside.values()))
        widths = np.full(count, likely_width)
        for width, texts in set_aside.items():
            widths[list(texts)] = width
            lines = "\n".join(texts.values()) + "\n"
            groups.append(_read_cells(lines.encode(), self.separator, width))
        grouped_rows = np.concatenate(
            [np.flatnonzero(widths == width) for width in (likely_width, *set_aside)]
        )
        starts = np.empty(count, np.int64)
        starts[grouped_rows] = widths[grouped_rows].cumsum() - widths[grouped_rows]
        return pa.concat_arrays(groups).take(cell_indices(starts, widths)), widths

    def _without_leading_spaces(self, lines: str) -> str:
        """pyarrow sees a quote only at the very start of a cell, and each space as a separator."""
        if self.separator != " " and not _QUOTE_AFTER_SPACE.search(lines):
            return lines
        cell_start = rf"(?<![^\n{re.escape(self.separator)}])"
        return re.sub(rf'{cell_start}(?: *("[^"]*(?:""[^"]*)*"?)| +)', r"\1", lines)

    def _byte_blocks(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            while block := file.read(2**20):
                yield block

    def _text_blocks(self, characters: int) -> Iterator[str]:
        """Decoded, with every line ending as a newline."""
        try:
            with self._path.open(encoding=self._encoding, errors="replace") as file:
                while block := file.read(characters):
                    for mark in (text.BYTE_ORDER_MARK, text.END_OF_FILE_MARK):
                        if mark in block:  # far quicker than a `replace` that finds nothing
                            block = block.replace(mark, "")
                    yield text.to_half_width(block) if self._half_width else block
        except (LookupError, UnicodeError):
            raise InputError(f"Cannot read as {self._encoding!r}. Try --encoding cp1252.") from None

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self._name}, line {line}: this row does not end. Look in it for an open quote."
        )


def find_separator(top: str) -> str:
    """The first of tab, semicolon, bar and comma that most lines of a file's start have."""
    lines = [re.sub(r'"[^"]*"', "", line).strip() for line in top.splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in lines) > len(lines):
            return "," if _is_inside_comma_cells(separator, lines) else separator
    return max(_SEPARATORS + " ", key=lambda mark: sum(mark in line for line in lines))


def _is_inside_comma_cells(mark: str, lines: list[str]) -> bool:
    """Whether the lines are comma-separated after all, and the mark is only in their text.

    Then the header lacks the mark, and the lines that have it also have the header's commas.
    """
    first = next(index for index, line in enumerate(lines) if mark in line)
    commas = [line.count(",") for line in lines[max(first - 1, 0) :]]
    return (
        first > 0
        and commas[0] == commas[1] > 0
        and commas.count(commas[0]) >= 0.9 * len(commas)
        and _NO_DECIMAL_COMMA.search(lines[first]) is not None
    )


def _count_newlines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _read_cells(
    data: bytes,
    separator: str,
    width: int,
    on_other_width: Callable[[pyarrow.csv.InvalidRow], str] | None = None,
) -> pa.Array:
    """The cells of the rows that are `width` wide, row after row."""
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
    chunks = [chunk for column in table.columns for chunk in column.chunks]
    by_column = pa.chunked_array(chunks, pa.large_string()).combine_chunks()
    return by_column.take(np.arange(len(by_column)).reshape(width, -1).T.ravel())
