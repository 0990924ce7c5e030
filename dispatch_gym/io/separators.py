"""Which character separates a CSV file's cells.

Any of them may also stand in the text, and a comma in the numbers. So each is tried on the start of
the file, and the one is chosen under which the header and the rows agree.
"""

import re
from collections import Counter
from typing import NamedTuple

from dispatch_gym.core.validation import InputError

SEPARATORS = "\t;|,"  # the comma comes last, since it may be a decimal mark
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}
_LINES_TRIED, _ROWS_UNDER_A_HEADER = 300, 5
_DECLARATION = re.compile(r'"?sep=([^\w"\n])')  # Excel's way to say it
_NUMBER_OR_TIME = re.compile(r"[-+]?\d[-+\d.:/ TZ]*(,\d+)?( ?[AaPp][Mm])?")
_FAR_FEWER = 0.25


class _Split(NamedTuple):
    """How the lines look when they are split at one separator."""

    separator: str
    header: int  # the first line that is as wide as the rows, and has rows under it
    agreement: float  # the share of lines with the usual width; a shorter row counts half
    values: float  # the share of the text that is in cells which are just a number or a time


def named(separator: str) -> str:
    """The character that a user means."""
    mark = _NAMES.get(separator.lower(), separator)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"--separator takes one ASCII sign, such as ';', or tab or space, not {separator!r}."
        )
    return mark


def find(top: str, preferred: str | None = None) -> str:
    """The separator of a file that starts with `top`. It is `preferred` if most lines have that."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"]*"', "", top).split("\n")]
    lines = [line for line in lines if line.strip() and not line.startswith("# ")][:_LINES_TRIED]

    def is_common(mark: str) -> bool:
        return 2 * sum(mark in line for line in lines) > len(lines)

    if preferred and is_common(preferred):
        return preferred
    if (declared := _DECLARATION.match(top)) and is_common(declared[1]):
        return declared[1]
    splits = [_split(lines, mark) for mark in SEPARATORS if is_common(mark)]
    if not splits:
        marks = (preferred or "") + SEPARATORS + " "
        return max(marks, key=lambda mark: sum(mark in line for line in lines))
    most_values = max(split.values for split in splits)
    likely = (split for split in splits if split.values >= _FAR_FEWER * most_values)
    return max(likely, key=lambda s: (-s.header, s.agreement * (0.1 + s.values))).separator


def _split(lines: list[str], mark: str) -> _Split:
    rows = [line.split(mark) for line in lines]
    widths = list(map(len, rows))
    usual = Counter(width for width in widths if width > 1).most_common(1)[0][0]
    # A row may end in separators that the header lacks.
    reaches = sorted(line.rstrip(mark + " ").count(mark) + 1 for line in lines)
    least = min(usual, reaches[len(reaches) // 2])
    headers = (
        line
        for line, width in enumerate(widths)
        if width >= least and min(widths[line : line + 1 + _ROWS_UNDER_A_HEADER]) > 1
    )
    agreement = sum(1 if width == usual else 0.5 * (1 < width < usual) for width in widths)
    values = sum(len(c) for row in rows for c in row if _NUMBER_OR_TIME.fullmatch(c.strip()))
    return _Split(
        mark, next(headers, len(lines)), agreement / len(lines), values / sum(map(len, lines))
    )
