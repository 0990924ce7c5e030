"""One file of a log, read into arrays with an entry for each row that the filters keep."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.city.logs import labels, names, place_columns, places
from dispatch_gym.city.logs.filters import Filter
from dispatch_gym.city.logs.moments import TimeColumns, TimedSample
from dispatch_gym.city.logs.options import NO_COLUMN, LogOptions, flag
from dispatch_gym.city.logs.stage_columns import find_stages
from dispatch_gym.city.logs.time_columns import find_call_time
from dispatch_gym.city.logs.zone_codes import ZoneCodes
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import cells as text_cells
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, are_blank

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

UNKNOWN_ZONE = "a code that --zones lacks"
# A log may also say where the unit came from, where the patient lives, and where they were taken.
_NOT_THE_SCENE = r"station|hosp|\b(dest|unit|vehicle|base|home|resid|billing|facility|drop|to\b)"


@dataclass
class LogFile:
    """What was read from one file of a log."""

    name: str
    roles: dict[str, str]  # the name of the column that plays each role
    unused: list[str]  # the names of the other columns
    notes: list[str]  # what was assumed, for the user
    faults: list[str]  # what would make a model wrong
    filters: list[Filter]
    rows: int = 0  # in the file, dropped ones too
    dropped: Counter[str] = field(default_factory=Counter)  # rows, by reason
    lines: Array = field(default_factory=lambda: np.zeros(0, int))  # of the kept rows
    # For some thousands of those at a time: their `place` and `zone`, and timestamps by role.
    blocks: list[dict[str, Array]] = field(default_factory=list)
    labels: dict[str, "pa.Array"] = field(default_factory=dict)  # each kept row's cell, by role
    first_wide_line: int | None = None  # of a row that has more cells than the header


@dataclass
class _Layout:
    """The columns that play each role."""

    times: dict[str, TimeColumns]  # of the call, and of each stage
    sources: list[places.PlaceColumns]
    code_column: int | None
    labels: dict[str, int] = field(default_factory=dict)

    def by_role(self) -> dict[str, tuple[int, ...]]:
        roles = {role: time.clock for role, time in self.times.items()}
        roles |= {role: (column,) for role, column in self.labels.items()}
        if date := self.times["time"].date:
            roles["date"] = date
        for source in reversed(self.sources):
            roles |= {role: (c,) for role, c in zip(source.roles(), source.columns, strict=True)}
        if self.code_column is not None:
            roles["zone_code"] = (self.code_column,)
        return roles

    def place(self, rows: Rows, crs: str | None, codes: ZoneCodes | None) -> tuple[Array, Array]:
        """Each row's longitude and latitude, and its index in the table of zones."""
        found, zones = places.locate(rows, self.sources, crs), np.full(len(rows), names.UNKNOWN)
        if codes and self.code_column is not None:
            zones = codes.find(rows, self.code_column)
            codes.fill(found, zones)
        return found, zones


def read_file(
    path: PathLike, options: LogOptions, codes: ZoneCodes | None = None, near: Array | None = None
) -> LogFile:
    """Find a file's columns and read them. `near` has places that the calls should lie among."""
    table, notes = Table(options.open(path, "call log", options.sheet)), list[str]()
    layout, faults = _find_layout(table, options, codes, near, notes)
    roles = layout.by_role()
    filters = [Filter(text, table, layout.labels) for text in options.where]
    used = {column for columns in roles.values() for column in columns}
    used |= {c for source in layout.sources for c in source.columns} | {f.column for f in filters}
    titles = {role: ",".join(table.columns[c] for c in columns) for role, columns in roles.items()}
    log = LogFile(table.name, titles, table.unused(used), notes, faults, filters)
    _read_rows(log, table, layout, options.crs, codes)
    log.notes[:0] = table.file.about()
    return log


def _find_layout(
    table: Table, options: LogOptions, codes: ZoneCodes | None, near: Array | None, notes: list[str]
) -> tuple[_Layout, list[str]]:
    """Also returns the faults of the columns that the user named."""
    code_column = _code_column(table, options, codes)
    sources = place_columns.find_place_columns(table, options, notes, code_column is not None, near)
    time = find_call_time(table, options, notes)
    stages = find_stages(table, options, time)
    notes += stages.notes
    layout = _Layout({"time": time, **stages.columns}, sources, code_column)
    seconds = TimedSample(table, time, options, every_row=True).seconds
    found, _ = layout.place(table.sample, options.crs, codes)
    found[~places.is_placed(found)] = np.nan
    layout.labels = labels.find_labels(table, options, seconds, found, notes)
    return layout, stages.faults


def _read_rows(
    log: LogFile, table: Table, layout: _Layout, crs: str | None, codes: ZoneCodes | None
) -> None:
    import pyarrow as pa

    lines, label_parts = [], defaultdict(list)
    unknown_codes, unreadable = Counter[str](), defaultdict[str, Counter[str]](Counter)
    for rows in table.blocks():
        log.rows += len(rows)
        for row_filter in log.filters:
            kept = row_filter.keeps(rows)
            log.dropped[f"left out by --where {row_filter.text}"] += int((~kept).sum())
            rows = rows[kept]
        found, zones = layout.place(rows, crs, codes)
        if layout.code_column is not None:
            is_lost = ~places.is_placed(found) & ~are_blank(rows.cells(layout.code_column))
            unknown_codes.update(rows[is_lost].column(layout.code_column))
            rows, found, zones = rows[~is_lost], found[~is_lost], zones[~is_lost]
        lines.append(rows.lines.copy())
        log.blocks.append({"place": found, "zone": zones})
        for role, time in layout.times.items():
            log.blocks[-1][role] = parsed = time.read(rows)
            cells = rows.cells(time.clock[0])
            is_odd = np.isnan(parsed["seconds"]) & (np.diff(text_cells.buffers(cells)[1]) > 0)
            if is_odd.any():
                cells = cells.filter(is_odd)
                unreadable[role].update(text_cells.as_list(cells.filter(~are_blank(cells))))
        for role, column in layout.labels.items():
            label_parts[role].append(pa.concat_arrays([rows.cells(column)]))  # frees the block
    log.rows += table.skipped.total()
    log.dropped.update(table.skipped)
    log.first_wide_line = table.first_wide_line
    log.lines = np.concatenate(lines)
    log.labels = {role: pa.concat_arrays(blocks) for role, blocks in label_parts.items()}
    log.notes += [
        f"Cells of {log.roles[role]} ({flag(role)}) that hold no time: {cells.total():,} "
        f"({names.examples(list(cells))})."
        for role, cells in unreadable.items()
        if cells
    ]
    if codes and unknown_codes:
        _report_unknown_codes(log, unknown_codes, codes)


def _code_column(table: Table, options: LogOptions, codes: ZoneCodes | None) -> int | None:
    """The column with the code of each call's zone, if there is one to use."""
    given = options.columns.get("zone_code")
    if given == NO_COLUMN or not (given or codes):
        return None
    if not codes:
        raise InputError("--zone-code needs --zones, a table of each code and its coordinates.")
    if given:
        return table.index(given)
    sources = place_columns.find_place_columns(table, options, [], has_codes=True)
    taken = labels.named_columns(table, options)
    taken += [column for source in sources for column in source.columns]
    fix = "Name the call's with --zone-code."
    own_places = places.locate(table.sample, sources, options.crs)
    column = codes.find_column(table, taken, _NOT_THE_SCENE, fix, own_places)
    if column is None:
        try:
            place_columns.find_place_columns(table, options, [])
        except place_columns.NoCoordinatesError:
            raise InputError(
                f"The {table.name} has no coordinates, and no column with the codes of --zones "
                f"({codes.examples}). Name it with --zone-code, or give --lat and --lon."
            ) from None
    return column


def _report_unknown_codes(log: LogFile, unknown: Counter[str], codes: ZoneCodes) -> None:
    """Count the rows that were dropped for their codes, and refuse a file that is mostly those."""
    commonest = names.examples([code for code, _ in unknown.most_common()])
    rows, column = unknown.total(), log.roles["zone_code"]
    if rows > sum(places.is_placed(block["place"]).sum() for block in log.blocks):
        raise InputError(
            f"In the {log.name}, most rows have a {column} that --zones lacks ({commonest}). Its "
            f"codes are {codes.examples}. Use the same in both, or name another column with "
            "--zone-code."
        )
    log.dropped[UNKNOWN_ZONE] = rows
    log.notes.append(f"Rows whose {column} is not in --zones are dropped: {rows:,} ({commonest}).")
