"""Lists of stations and hospitals."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import places
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.zone_codes import ZoneCodes
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank

MAX_FACILITIES = 250
MAX_UNITS_AT_A_STATION = 1_000


class Facilities(NamedTuple):
    """Stations, or hospitals."""

    names: list[str]  # no two are the same
    places: Array  # [facility]: longitude, latitude
    units: Array | None = None  # at home in each station, if the file says
    zones: Array | None = (
        None  # each one's index in the table of zones or -1, if the file has codes
    )


NONE = Facilities([], np.zeros((0, 2)))


def read_facilities(
    path: PathLike, what: str, options: LogOptions, zones: ZoneTable | None = None
) -> Facilities:
    """Read a table of facilities, where `what` is "station" or "hospital".

    With `zones`, a row may give a zone's code in place of coordinates.
    Of `options`, only the coordinate system and the encoding apply.
    """
    table = Table(options.open(path, what))
    rows = table.all_rows(MAX_FACILITIES)
    sources = places.find_own_place_columns(table, options.crs, [])
    codes = ZoneCodes(zones) if zones else None
    found, zone_of_row = places.locate(rows, sources, options.crs), None
    code_column = _code_column(table, what, codes, sources, found) if codes else None
    if not sources and code_column is None:
        advice = places.advice_on_areas(table)
        if codes:
            advice = f" Or give it a column zone, with codes such as {codes.examples}."
        raise InputError(f"The {table.name} needs columns named lat and lon.{advice}")
    if codes and code_column is not None:
        zone_of_row = codes.find(rows, code_column)
        codes.fill(found, zone_of_row)
    names = _names(table, rows, what, code_column)
    for row in np.flatnonzero(~places.is_placed(found)):
        problem = "has no coordinates. Add them, or remove it."
        if code_column is not None and not is_blank(code := rows.column(code_column)[row]):
            problem = f"is in zone {code!r}, which --zones lacks. Add it there, or correct it."
        raise table.file.error(rows.lines[row], f"{names[row]!r} {problem}")
    return Facilities(names, found, _units(table, rows) if what == "station" else None, zone_of_row)


def _code_column(
    table: Table, what: str, codes: ZoneCodes, sources: list[places.PlaceColumns], found: Array
) -> int | None:
    return codes.find_column(
        table,
        taken=[column for source in sources for column in source.columns],
        elsewhere="hospital" if what == "station" else "station",
        fix="Remove the one that does not say where it stands.",
        own_places=found,
    )


def _names(table: Table, rows: Rows, what: str, code_column: int | None) -> list[str]:
    """Each facility's name, or else its zone's code, or else its number."""
    named = table.named("name", ".*name", f"{what}|facility|site|base", ".*(id|number|no)")
    if code_column is not None:
        named = [*(column for column in named if column != code_column), code_column]
    names = rows.column(named[0]) if named else [""] * len(rows)
    return export.distinct(name or f"{what} {number}" for number, name in enumerate(names, 1))


def _units(table: Table, rows: Rows) -> Array | None:
    """How many units each station has, if the table says."""
    columns = table.named("(number of )?(units|ambulances|vehicles)")
    if not columns:
        return None
    name = table.columns[columns[0]]
    cells = ["0" if is_blank(cell) else cell for cell in rows.column(columns[0])]
    units = table.file.parse_numbers(cells, rows.lines, name, rough_sizes=1)
    is_possible = (units >= 0) & (units <= MAX_UNITS_AT_A_STATION) & (units % 1 == 0)
    if not is_possible.all():
        row = is_possible.argmin()
        raise table.file.error(
            rows.lines[row],
            f"{name} must be a whole number from 0 to {MAX_UNITS_AT_A_STATION:,}, "
            f"not {cells[row]!r}.",
        )
    if not units.any():
        raise InputError(f"In the {table.name}, no station has any {name}. Fill in or remove them.")
    return units.astype(int)
