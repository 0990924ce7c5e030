"""The two layouts of a table of travel times: a matrix, and a row for each trip."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import names
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import HEADER_SEARCH_ROWS, Table, TableFile, is_blank, words

MAX_ZONES = 2_000

_FROM = "(.* )?(from|origin|orig|source|src|start)( .*)?|o( zone| id)?"
_TO = "(.* )?(to|destination|dest|target|dst|end)( .*)?|d( zone| id)?"
_MINUTES_IN = {
    "minutes": ("(.* )?(minutes?|mins?|minuten|minutos)( .*)?", 1.0),
    "seconds": ("(.* )?(seconds|secs?)( .*)?|.* s", 1 / 60),
    "hours": ("(.* )?(hours|hrs?)( .*)?|.* h", 60.0),
}
_TIME = ".*(time|duration).*"
_DISTANCE = (
    "(.* )?(kms?|kilomet(er|re)s?|met(er|re)s?|miles?|mi|dist|distance|length|kph|mph)( .*)?"
)
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_TYPICAL_MINUTES = 15


class Trips(NamedTuple):
    """Every time that a file gives."""

    codes: list[str]  # as written, each once
    starts: Array  # [trip]: an index into `codes`
    ends: Array
    minutes: Array
    lines: Array

    def only(self, kept: Array) -> "Trips":
        """The trips that a mask keeps."""
        return Trips(self.codes, *(values[kept] for values in self[1:]))


def read_trips(file: TableFile, zones: names.NameIndex) -> tuple[Trips, list[str]]:
    """Tell the layout from the top of the file, and read it. Also returns notes for the user."""
    top = next(file.blocks())[:HEADER_SEARCH_ROWS]
    width = top.filled().max()
    # A matrix of two zones is three cells wide too, but has no more than three such rows.
    is_narrow = width == 3 and (top.filled() == 3).sum() > 3
    for line, row in zip(top.lines.tolist(), top.as_lists(), strict=True):
        is_code = zones.find(row) != names.UNKNOWN
        titles = [words(cell) for cell, code in zip(row, is_code, strict=True) if not code]
        starts, ends = ({t for t in titles if re.fullmatch(end, t)} for end in (_FROM, _TO))
        is_full = sum(map(bool, row)) >= min(width, 3)
        if starts and ends and len(starts | ends) > 1 and is_code.sum() < 2 and is_full:
            return _read_list(file, zones)
        if is_code.sum() >= 2:
            is_trip = width == 3 and is_code[:3].tolist() == [True, True, False]
            if is_narrow or is_trip:
                return _read_list(file, zones)
            return _read_matrix(file, row, line, may_lack_corner=is_code[0])
    if is_narrow:
        return _read_list(file, zones)
    fullest = [cell for cell in top.as_lists()[top.filled().argmax()] if cell]
    raise InputError(
        f"The {file.name} has neither columns from, to and minutes, nor a header with codes of "
        f"--zones, as a matrix would. It has {names.examples(fullest)}. Use the same codes in both."
    )


class _Collector:
    """Gathers trips a block at a time, so that a file with too many zones is refused early."""

    def __init__(self, file: TableFile, title: str) -> None:
        """`title` is what the file calls its times."""
        self._file = file
        self._codes: dict[str, int] = {}
        self._parts: list[tuple[Array, ...]] = []
        units = [u for u, (name, _) in _MINUTES_IN.items() if re.fullmatch(name, words(title))]
        if re.fullmatch(_DISTANCE, words(title)) and (not units or "km" in words(title).split()):
            raise InputError(
                f"The {file.name} gives {title!r}, which is no time. Give minutes of travel, or "
                "for distances give --roads."
            )
        unit = units[0] if units else "minutes"
        self._minutes_a_unit = _MINUTES_IN[unit][1]
        self.notes = (
            [] if unit == "minutes" else [f"{title!r} is converted from {unit} to minutes."]
        )

    def number(self, codes: Sequence[str]) -> Array:
        """Each code's index in `Trips.codes`."""
        numbers = [self._codes.setdefault(code, len(self._codes)) for code in codes]
        # The header and the first column may spell one code in two ways.
        if len(self._codes) > MAX_ZONES and len(set(map(names.loosest, self._codes))) > MAX_ZONES:
            raise InputError(
                f"The {self._file.name} is over the limit of {MAX_ZONES:,} zones. Merge zones, or "
                "give --roads in its place."
            )
        return np.array(numbers, np.int32)

    def add(self, starts: Array, ends: Array, cells: list[str], lines: Array) -> None:
        """Add the trips whose cell is not blank."""
        rough_size = _TYPICAL_MINUTES / self._minutes_a_unit
        minutes = self._minutes_a_unit * self._file.parse_numbers(
            cells, lines, "the time", rough_sizes=rough_size, allow_others=True
        )
        for trip in np.flatnonzero(np.isnan(minutes)).tolist():
            if match := _DURATION.fullmatch(cells[trip]):
                minutes[trip] = 60 * int(match[1]) + int(match[2]) + float(match[3]) / 60
            elif not is_blank(cells[trip]):
                codes = list(self._codes)
                raise self._file.error(
                    lines[trip],
                    f"the time from {codes[starts[trip]]!r} to {codes[ends[trip]]!r} must be a "
                    f"number, such as 12.5, not {cells[trip][:40]!r}.",
                )
        is_given = ~np.isnan(minutes)
        self._parts.append(tuple(values[is_given] for values in (starts, ends, minutes, lines)))

    def trips(self) -> Trips:
        """All that were added."""
        return Trips(list(self._codes), *map(np.concatenate, zip(*self._parts, strict=True)))


def _read_matrix(
    file: TableFile, header: list[str], header_line: int, may_lack_corner: bool
) -> tuple[Trips, list[str]]:
    blocks = _below(file.blocks(), header_line)
    first = next(blocks, None)
    if first is None:
        raise InputError(f"The {file.name} has a header but no rows. Add some.")
    while not header[-1]:
        header = header[:-1]
    if may_lack_corner and first.wider_than(len(header)).all():  # as R writes it
        header = ["", *header]
    # The codes of the rows stand in the first column that is not empty.
    side = next(column for column in range(first.widths.max()) if any(first.column(column)))
    if not all(header[side + 1 :]) or len(header) <= side + 1:
        raise file.error(header_line, "a column has no code. Give each its zone's, or remove it.")
    collector = _Collector(file, header[side])
    ends = collector.number(header[side + 1 :])
    for rows in itertools.chain([first], blocks):
        rows = rows[~rows.equal_to(header)]
        if (is_wide := rows.wider_than(len(header))).any():
            raise file.error(
                rows.lines[is_wide.argmax()],
                "more cells than the header has codes. Write decimals with a point, and give "
                "each column its zone's code.",
            )
        starts = _numbered(file, collector, rows, side)
        padded = (row + [""] * len(header) for row in rows.as_lists())
        cells = [cell for row in padded for cell in row[side + 1 : len(header)]]
        lines = rows.lines.repeat(len(ends))
        collector.add(starts.repeat(len(ends)), np.tile(ends, len(rows)), cells, lines)
    return collector.trips(), collector.notes


def _below(blocks: Iterable[Rows], line: int) -> Iterator[Rows]:
    return filter(len, (rows[rows.lines > line] for rows in blocks))


def _read_list(file: TableFile, zones: names.NameIndex) -> tuple[Trips, list[str]]:
    table = Table(file, name_patterns=[_FROM, _TO])
    start, end, time, notes = _list_columns(table, zones)
    collector = _Collector(file, table.columns[time])
    for rows in table.blocks():
        starts, ends = (_numbered(file, collector, rows, column) for column in (start, end))
        collector.add(starts, ends, rows.column(time), rows.lines)
    table.refuse_wide_rows()
    notes += collector.notes + table.note_on_unused((start, end, time))
    return collector.trips(), notes


def _list_columns(table: Table, zones: names.NameIndex) -> tuple[int, int, int, list[str]]:
    """The columns of from, to and the time, and a note if their names did not tell."""
    filled = [column for column in range(len(table.columns)) if table.examples(column)]

    def known_codes(column: int) -> float:
        return zones.share_known(table.examples(column))

    starts, ends = ([c for c in table.named(name) if c in filled] for name in (_FROM, _TO))
    start = max((c for c in starts if c not in ends), key=known_codes, default=None)
    end = max((c for c in ends if c not in starts), key=known_codes, default=None)
    if start is not None and end is not None:
        others = [column for column in filled if column not in (start, end)]
        units = (name for name, _ in _MINUTES_IN.values())
        speeds = table.named("(.* )?(speed|km)( .*)?")
        times = [c for c in table.named(*units, _TIME) if c in others and c not in speeds]
        if times or len(others) == 1:
            return start, end, (times or others)[0], []
    elif len(filled) == 3:
        start, end, time = filled
        return start, end, time, ["The three columns are read as from, to and time."]
    raise InputError(
        f"The {table.name} needs columns from, to and minutes, with something in each. It has "
        f"{', '.join(table.columns)}."
    )


def _numbered(file: TableFile, collector: _Collector, rows: Rows, column: int) -> Array:
    codes, code_of_row = rows.distinct(column)
    if "" in codes:
        line = rows.lines[(code_of_row == codes.index("")).argmax()]
        raise file.error(line, "a zone's code is missing. Fill it in, or remove the row.")
    return collector.number(codes)[code_of_row]
