"""Results as text: aligned for a terminal, as CSV for a spreadsheet, and as JSON."""

import csv
import io
import json
import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

WIDTH = 100  # columns of a terminal
_GAP, _NARROWEST_TEXT = 2, 48


def table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """A table of at most `WIDTH` columns, whose first row is the header.

    The first `text_columns` lean left and wrap if they must. The numbers after them lean right,
    and those that do not fit go on in a further table below.
    """
    from tabulate import tabulate

    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    least = [min(width, _NARROWEST_TEXT) for width in widths[:text_columns]] + widths[text_columns:]
    if _total(least) > WIDTH and len(widths) > text_columns + 1:
        fitting = max(
            sum(_total(least[:n]) <= WIDTH for n in range(1, len(least))), text_columns + 1
        )
        first = [row[:fitting] for row in rows]
        rest = [[*row[:text_columns], *row[fitting:]] for row in rows]
        return f"{table(first, text_columns)}\n\n{table(rest, text_columns)}"
    while _total(widths) > WIDTH and max(widths[:text_columns], default=0) > 1:
        widths[widths.index(max(widths[:text_columns]))] -= 1
    header, *body = ([*map(_wrapped, row, widths)] for row in rows)
    # The header goes in as a row, since tabulate would make each column wider than its heading.
    lines = tabulate(
        [header, ["-" * width for width in widths], *body],
        tablefmt="plain",
        colalign=["left" if n < text_columns else "right" for n in range(len(widths))],
        disable_numparse=True,
    )
    return "\n".join(line.rstrip() for line in lines.splitlines())


def paragraph(text: str) -> str:
    """Sentences wrapped to `WIDTH`. A long word, such as a path, stays whole."""
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with repeats numbered so that no two are the same: `a`, `a (2)`, `a (3)`."""
    labels: dict[str, None] = {}
    uses = Counter[str]()
    for name in names:
        label = name
        while label in labels:
            uses[name] += 1
            label = f"{name} ({uses[name] + 1})"
        labels[label] = None
    return list(labels)


def _wrapped(cell: str, width: int) -> str:
    return cell if len(cell) <= width else textwrap.fill(cell, width)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def markdown(rows: Sequence[Sequence[str]]) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if is_risky else cell


def as_json(content: Any) -> str:
    """Strict JSON: infinities become text, and what is not a number becomes null."""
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
