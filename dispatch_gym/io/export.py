"""Results as text: aligned for a terminal, as CSV for a spreadsheet, and as JSON."""

import csv
import io
import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

WIDTH = 100  # columns of a terminal
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_GAP = 2  # between columns
# A table is split rather than wrap its columns of text to less than this in all.
_NARROWEST_TEXT = 48

Rows = Sequence[Sequence[str]]  # the header, and then the body


def finding(sentence: str, rows: Rows, text_columns: int = 1, note: str = "") -> str:
    """Write a `table` under a sentence that says what it shows, and over an optional note.

    No line is longer than `WIDTH`, however long the names in them are.
    """
    return f"{wrapped(sentence)}\n\n{table(rows, text_columns)}\n\n{wrapped(note)}".rstrip()


def table(rows: Rows, text_columns: int = 1) -> str:
    """Write a table of at most `WIDTH` columns, whose first row is the header.

    The first `text_columns` lean left and wrap if they must. The numbers after them lean right,
    and those that do not fit go on in a further table below.
    """
    from tabulate import tabulate

    widths = _widths(rows)
    narrowest = _NARROWEST_TEXT // max(text_columns, 1)
    least = [min(width, narrowest) for width in widths[:text_columns]] + widths[text_columns:]
    if _total(least) > WIDTH and len(widths) > text_columns + 1:
        fitting = max(
            sum(_total(least[:n]) <= WIDTH for n in range(1, len(least))), text_columns + 1
        )
        first = [row[:fitting] for row in rows]
        rest = [[*row[:text_columns], *row[fitting:]] for row in rows]
        return f"{table(first, text_columns)}\n\n{table(rest, text_columns)}"
    while _total(widths) > WIDTH and max(widths) > 1:
        widest_text = max(widths[:text_columns], default=0)
        is_text_to_spare = widest_text > narrowest
        widths[widths.index(widest_text if is_text_to_spare else max(widths))] -= 1
    header, *body = ([*map(wrapped, row, widths)] for row in rows)
    # The header goes in as a row, since tabulate would make each column wider than its heading.
    lines = tabulate(
        [header, ["-" * width for width in widths], *body],
        tablefmt="plain",
        colalign=["left" if n < text_columns else "right" for n in range(len(widths))],
        disable_numparse=True,
    )
    return "\n".join(line.rstrip() for line in lines.splitlines())


def fits(rows: Rows) -> bool:
    """Say whether a `table` of these rows needs neither wrapping nor splitting."""
    return _total(_widths(rows)) <= WIDTH


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 job" or "1,200 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], joint: str = "and") -> str:
    """Write items as in "a, b and c"."""
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def paragraph(text: str) -> str:
    """Wrap sentences to `WIDTH`. A long word, such as a path, stays whole."""
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def wrapped(text: str, width: int = WIDTH) -> str:
    """Wrap text strictly: unlike in a `paragraph`, a word that is longer than a line is broken."""
    if len(text) <= width:
        return text
    if max(map(len, text.split()), default=0) > width:
        text = re.sub(r",(?=\w+=)", ", ", text)  # so that a rule breaks between its arguments
    return textwrap.fill(text, width, break_on_hyphens=False)


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats among names, so that no two are the same: `a`, `a (2)`, `a (3)`."""
    labels: dict[str, None] = {}
    uses = Counter[str]()
    for name in names:
        label = name
        while label in labels:
            uses[name] += 1
            label = f"{name} ({uses[name] + 1})"
        labels[label] = None
    return list(labels)


def _widths(rows: Rows) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def markdown(rows: Rows) -> str:
    """Write a Markdown table, whose first row is the header."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """Write CSV with a column for every key that any row has."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Quote text that starts like a formula, which a spreadsheet would otherwise run."""
    is_risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if is_risky else cell


def as_json(content: Any) -> str:
    """Write strict JSON: infinities become text, and what is not a number becomes null."""
    return json.dumps(_plain(content), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
