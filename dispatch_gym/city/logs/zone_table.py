"""A table of zones, such as postcodes, whose codes other tables may give for coordinates."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import names, place_columns, places
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank, words
from dispatch_gym.roads.geometry import straight_km

MAX_ZONES = 2_000_000
_SAME_PLACE_KM = 0.001
_POSTCODE = r"(.* )?(zip ?(code)?|post(al)? ?code|postal|pc|pcds?|plz|zcta|fsa) ?\d?( .*)?"
_AREA = (
    "(.* )?(zone|taz|geoid|tract|[lm]soa|area|district|sector|beat|ward|cell|grid|"
    r"neighbou?rhood|suburb|town|village|municipality)\d*( .*)?"
)
ZONE_NAMES = (_POSTCODE, _AREA)  # what any table may call its column of codes
_CODE_NAMES = (f"zone( (code|id|no|number))?|code|{_POSTCODE}", ".* code", _AREA, "(.* )?(id|name)")
_COORDINATE_NAMES = ("(.* )?(lat|latitude|y|northing)", "(.* )?(lon|lng|long|longitude|x|easting)")


class ZoneTable(NamedTuple):
    """Zones, each of which stands at one point."""

    codes: list[str]
    places: Array  # [zone]: longitude, latitude


def read_zones(path: PathLike, options: LogOptions) -> tuple[ZoneTable, list[str]]:
    """Read each zone's code or name, and its coordinates. Also returns notes for the user.

    Of `options`, the coordinate system and the encoding apply. So does the name of the log's
    column of codes, if this table has a column of that name too.
    """
    file = options.open(path, "zone")
    table = Table(file, name_patterns=["|".join(_CODE_NAMES), *_COORDINATE_NAMES])
    notes: list[str] = []
    sources = place_columns.find_own_place_columns(table, options.crs, notes)
    if not sources:
        raise InputError(f"The {table.name} needs columns named lat and lon, or x and y and --crs.")
    used = [column for source in sources for column in source.columns]
    column = _code_column(table, used, options.columns.get("zone_code"))
    if unused := table.note_on_unused([column, *used]):
        notes.append(f"Zones go by the column {table.columns[column]}. {unused[0]}")
    rows = table.all_rows(MAX_ZONES)
    found = places.locate(rows, sources, options.crs)

    has_code = ~np.fromiter(map(is_blank, rows.column(column)), bool, len(rows))
    if not has_code.all():
        line = rows.lines[has_code.argmin()]
        notes.append(f"Rows with no code are left out: {(~has_code).sum():,}, from line {line}.")
    is_placed = places.is_placed(found)
    if unplaced := rows[has_code & ~is_placed].column(column):
        notes.append(
            f"Zones with no coordinates are left out: {len(unplaced):,} "
            f"({names.examples(unplaced)})."
        )
    if not (kept := has_code & is_placed).any():
        raise InputError(f"The {table.name} has no row with a code and coordinates. Fill them in.")
    zones = _without_repeats(table, rows[kept], column, found[kept])
    if repeats := kept.sum() - len(zones.codes):
        notes.append(f"Rows that repeat a zone and its place count once: {repeats:,}.")
    return zones, file.about(notes)


def find(table: ZoneTable, cells: Sequence[str]) -> Array:
    """The index of each cell's zone, or -1. See `NameIndex`, which is quicker for many calls."""
    return names.NameIndex(table.codes).find(cells)


def _code_column(table: Table, coordinates: list[int], name_in_log: str | None) -> int:
    """The best-named column that tells the rows apart, as a region's name would not."""
    others = [c for c in range(len(table.columns)) if c not in coordinates and table.examples(c)]
    if not others:
        raise InputError(f"The {table.name} has only coordinates. Add a column named zone.")
    given = [re.escape(words(name_in_log))] if name_in_log else []
    named = [column for column in table.named(*given, *_CODE_NAMES) if column in others]
    # An unnamed column beside named ones is a data frame's row numbers.
    ranked = named + sorted(others, key=lambda column: not table.header[column])
    distinct = (c for c in ranked if 2 * len(table.sample.distinct(c)[0]) > len(table.sample))
    return next(distinct, ranked[0])


def _without_repeats(table: Table, rows: Rows, column: int, found: Array) -> ZoneTable:
    codes, zone_of_row = rows.distinct(column)
    first_rows = np.unique(zone_of_row, return_index=True)[1]
    repeats = np.flatnonzero(first_rows[zone_of_row] != np.arange(len(rows)))
    is_apart = straight_km(found[repeats], found[first_rows[zone_of_row[repeats]]]) > _SAME_PLACE_KM
    if is_apart.any():
        row = repeats[is_apart.argmax()]
        raise table.file.error(
            rows.lines[row],
            f"{table.columns[column]} {codes[zone_of_row[row]]!r} is at another place on line "
            f"{rows.lines[first_rows[zone_of_row[row]]]}. Keep one row for each zone.",
        )
    return ZoneTable(codes, found[first_rows])
