"""One file of a log, read into arrays with an entry for each row that the filters keep."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from dispatch_gym.city.logs import columns, places
from dispatch_gym.city.logs.filters import Filter
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.io import timestamps
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, TableFile, is_blank

LABELS = ("id", "priority", "type", "unit", "unit_type")


class Vocabulary(dict[str, int]):
    """Gives each distinct text a code, which is the same in every file. A blank has code 0."""

    def __init__(self) -> None:
        self.texts = [""]

    def __missing__(self, cell: str) -> int:
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).strip()
        if text != cell:
            code = self[text]
        elif is_blank(text):
            code = 0
        else:
            code = len(self.texts)
            self.texts.append(text)
        self[cell] = code
        return code

    def encode(self, rows: Rows, column: int) -> Array:
        """The code of each row's cell in a column."""
        cells, cell_of_row = rows.distinct(column)
        return np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))[cell_of_row]


@dataclass
class LogFile:
    """What was read from one file of a log."""

    name: str
    roles: dict[str, str]  # the name of the column that plays each role
    notes: list[str]  # what was assumed, for the user
    filters: list[Filter]
    rows: int = 0  # in the file, dropped ones too
    dropped: Counter[str] = field(default_factory=Counter)  # rows, by reason
    # For each kept row: its `place`, its labels' codes, and its timestamps by role.
    values: dict[str, Array] = field(default_factory=dict)


def read_file(path: PathLike, options: LogOptions, vocabularies: dict[str, Vocabulary]) -> LogFile:
    """Find a file's columns and read them. New labels are added to `vocabularies`."""
    table = Table(TableFile(path, "call log", encoding=options.encoding, sheet=options.sheet))
    notes = list(table.file.notes)
    sources = places.find_place_columns(table, options, notes)
    times, labels = columns.find_times(table, options), columns.find_labels(table, options)
    roles = {role: time.clock for role, time in times.items()} | labels
    if times["time"].date is not None:
        roles["date"] = times["time"].date
    for source in reversed(sources):
        roles |= zip(source.roles(), source.columns, strict=True)
    names = {role: table.columns[column] for role, column in roles.items()}
    log = LogFile(table.name, names, notes, [Filter(text, table, labels) for text in options.where])

    parts = defaultdict(list)
    for rows in table.blocks():
        log.rows += len(rows)
        for row_filter in log.filters:
            kept = row_filter.keeps(rows)
            log.dropped[f"left out by --where {row_filter.text}"] += int((~kept).sum())
            rows = rows[kept]
        parts["place"].append(places.locate(rows, sources, options.crs))
        for role, time in times.items():
            parts[role].append(_timestamps(rows, time))
        for role in LABELS:
            if role in labels:
                parts[role].append(vocabularies[role].encode(rows, labels[role]))
            else:
                parts[role].append(np.zeros(len(rows), np.int32))
    log.rows += table.skipped.total()
    log.dropped.update(table.skipped)
    log.values = {role: np.concatenate(blocks) for role, blocks in parts.items()}
    return log


def _timestamps(rows: Rows, time: columns.TimeColumns) -> Array:
    cells = rows.column(time.clock)
    if time.date is None:
        return timestamps.parse(cells)
    # A spreadsheet drops the leading zeros of 0053.
    parsed = timestamps.parse(
        [cell.zfill(4 + 2 * (len(cell) > 4)) if cell.isdigit() else cell for cell in cells]
    )
    dates = timestamps.parse(rows.column(time.date))
    for name in ("year", "month", "day", "either_order"):
        parsed[name] = dates[name]
    return parsed
