"""One file of a log, read into arrays with an entry for each row that the filters keep."""

import itertools
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dispatch_gym.city.logs import columns, places
from dispatch_gym.city.logs.filters import Filter
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.io import timestamps
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.sheets import Sheet, by_column, is_blank

LABELS = ("id", "priority", "type", "unit", "unit_type")


class Vocabulary(dict[str, int]):
    """Numbers each distinct text, alike across files. 0 is a blank."""

    def __init__(self) -> None:
        self.texts = [""]

    def __missing__(self, cell: str) -> int:
        text = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip()
        if text != cell:
            code = self[text]
        elif is_blank(text):
            code = 0
        else:
            code = len(self.texts)
            self.texts.append(text)
        self[cell] = code
        return code

    def encode(self, cells: list[str]) -> Array:
        return np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))


@dataclass
class LogFile:
    name: str
    roles: dict[str, str]  # the column of each
    notes: list[str]
    filters: list[Filter]
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    values: dict[str, Array] = field(default_factory=dict)  # `place`, labels, and stamps by role


def read_file(path: PathLike, reading: LogOptions, vocabularies: dict[str, Vocabulary]) -> LogFile:
    sheet = Sheet(path, "call log", reading.encoding, reading.sheet)
    sources = places.find_sources(sheet, reading, sheet.notes)
    times, labels = columns.find_times(sheet, reading), columns.find_labels(sheet, reading)
    roles = {role: timing.clock for role, timing in times.items()} | labels
    if times["time"].date is not None:
        roles["date"] = times["time"].date
    for source in reversed(sources):
        roles |= zip(source.roles(), source.columns, strict=True)
    filters = [Filter(text, sheet, labels) for text in reading.where]
    log = LogFile(sheet.name, {r: sheet.columns[c] for r, c in roles.items()}, sheet.notes, filters)

    parts = defaultdict(list)
    for rows in sheet.chunks():
        log.rows += len(rows)
        for own in filters:
            kept = own.keeps(rows)
            log.dropped[f"left out by --where {own.text}"] += int((~kept).sum())
            rows = list(itertools.compress(rows, kept.tolist()))
        parts["place"].append(places.locate(rows, sources, reading.crs))
        column = by_column(rows, len(sheet.columns))
        for role, timing in times.items():
            parts[role].append(_stamps(column, timing))
        for role in LABELS:
            cells = column(labels[role]) if role in labels else [""] * len(rows)
            parts[role].append(vocabularies[role].encode(cells))
    log.rows += sheet.skipped.total()
    log.dropped.update(sheet.skipped)
    log.values = {role: np.concatenate(own) for role, own in parts.items()}
    return log


def _stamps(column: Callable[[int], list[str]], timing: columns.Timing) -> Array:
    cells = column(timing.clock)
    if timing.date is None:
        return timestamps.parse(cells)
    # A spreadsheet drops the leading zeros of 0053.
    read = timestamps.parse(
        [cell.zfill(4 + 2 * (len(cell) > 4)) if cell.isdigit() else cell for cell in cells]
    )
    date = timestamps.parse(column(timing.date))
    for name in ("year", "month", "day", "either_order"):
        read[name] = date[name]
    return read
