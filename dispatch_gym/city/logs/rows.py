"""One file of a log, read into arrays with an entry for each row that the filters keep."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from dispatch_gym.city.logs import columns, names, places
from dispatch_gym.city.logs.filters import Filter
from dispatch_gym.city.logs.options import NO_COLUMN, LogOptions
from dispatch_gym.city.logs.zone_codes import ZoneCodes
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank

LABELS = ("id", "priority", "type", "unit", "unit_type")
UNKNOWN_ZONE = "a code that --zones lacks"
# A log may also say where the unit came from, where the patient lives, and where they were taken.
_NOT_THE_SCENE = r"station|hosp|\b(dest|unit|vehicle|base|home|resid|billing|facility|drop|to\b)"


class Vocabulary(dict[str, int]):
    """Gives each distinct text a code, which is the same in every file. A blank has code 0."""

    def __init__(self) -> None:
        self.texts = [""]

    def __missing__(self, cell: str) -> int:
        text = names.normalised(cell)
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
    # For each kept row: its `place` and `zone`, its labels' codes, and its timestamps by role.
    values: dict[str, Array] = field(default_factory=dict)


def read_file(
    path: PathLike,
    options: LogOptions,
    vocabularies: dict[str, Vocabulary],
    codes: ZoneCodes | None = None,
) -> LogFile:
    """Find a file's columns and read them. New labels are added to `vocabularies`."""
    table = Table(options.open(path, "call log", options.sheet))
    notes = list(table.file.notes)
    code_column = _code_column(table, options, codes)
    sources = places.find_place_columns(table, options, notes, has_codes=code_column is not None)
    times, labels = columns.find_times(table, options), columns.find_labels(table, options)
    roles = {role: time.clock for role, time in times.items()} | labels
    if times["time"].date is not None:
        roles["date"] = times["time"].date
    for source in reversed(sources):
        roles |= zip(source.roles(), source.columns, strict=True)
    if code_column is not None:
        roles["zone_code"] = code_column
    titles = {role: table.columns[column] for role, column in roles.items()}
    log = LogFile(
        table.name, titles, notes, [Filter(text, table, labels) for text in options.where]
    )

    parts, unknown_codes = defaultdict(list), Counter[str]()
    for rows in table.blocks():
        log.rows += len(rows)
        for row_filter in log.filters:
            kept = row_filter.keeps(rows)
            log.dropped[f"left out by --where {row_filter.text}"] += int((~kept).sum())
            rows = rows[kept]
        found, zones = places.locate(rows, sources, options.crs), np.full(len(rows), names.UNKNOWN)
        if codes and code_column is not None:
            zones = codes.find(rows, code_column)
            codes.fill(found, zones)
            is_lost = ~places.is_placed(found)
            is_lost[is_lost] = [not is_blank(code) for code in rows[is_lost].column(code_column)]
            unknown_codes.update(rows[is_lost].column(code_column))
            rows, found, zones = rows[~is_lost], found[~is_lost], zones[~is_lost]
        parts["place"].append(found)
        parts["zone"].append(zones)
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
    if codes and unknown_codes:
        _report_unknown_codes(log, unknown_codes, codes)
    return log


def _code_column(table: Table, options: LogOptions, codes: ZoneCodes | None) -> int | None:
    """The column with the code of each call's zone, if there is one to use."""
    given = options.columns.get("zone_code")
    if given == NO_COLUMN or not (given or codes):
        return None
    if not codes:
        raise InputError("--zone-code needs --zones, a table of each code and its coordinates.")
    if given:
        return table.index(given)
    sources = places.find_place_columns(table, options, [], has_codes=True)
    taken = [*columns.find_labels(table, options).values()]
    taken += [column for source in sources for column in source.columns]
    fix = "Name the call's with --zone-code."
    own_places = places.locate(table.sample, sources, options.crs)
    column = codes.find_column(table, taken, _NOT_THE_SCENE, fix, own_places)
    if column is None:
        try:
            places.find_place_columns(table, options, [])
        except places.NoCoordinatesError:
            raise InputError(
                f"The {table.name} has no coordinates, and no column with the codes of --zones "
                f"({codes.examples}). Name it with --zone-code, or give --lat and --lon."
            ) from None
    return column


def _report_unknown_codes(log: LogFile, unknown: Counter[str], codes: ZoneCodes) -> None:
    """Count the rows that were dropped for their codes, and refuse a file that is mostly those."""
    commonest = names.examples([code for code, _ in unknown.most_common()])
    rows, column = unknown.total(), log.roles["zone_code"]
    if rows > places.is_placed(log.values["place"]).sum():
        raise InputError(
            f"In the {log.name}, most rows have a {column} that --zones lacks ({commonest}). Its "
            f"codes are {codes.examples}. Use the same in both, or name another column with "
            "--zone-code."
        )
    log.dropped[UNKNOWN_ZONE] = rows
    log.notes.append(f"Rows whose {column} is not in --zones are dropped: {rows:,} ({commonest}).")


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
