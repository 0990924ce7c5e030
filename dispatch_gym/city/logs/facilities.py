"""Lists of stations and hospitals."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import places
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, TableFile, is_blank

MAX_FACILITIES = 250
MAX_UNITS_AT_A_STATION = 1_000


class Facilities(NamedTuple):
    """Stations, or hospitals."""

    names: list[str]
    places: Array  # [facility]: longitude, latitude
    units: Array | None = None  # at home in each station, if the file says


NONE = Facilities([], np.zeros((0, 2)))


def read_facilities(path: PathLike, what: str, options: LogOptions) -> Facilities:
    """Read a table of facilities, where `what` is "station" or "hospital".

    Of `options`, only the coordinate system and the encoding apply.
    """
    table = Table(TableFile(path, what, encoding=options.encoding))
    rows = table.all_rows(MAX_FACILITIES)
    try:
        sources = places.find_place_columns(table, LogOptions(crs=options.crs), [])
    except InputError as error:
        if "--crs EPSG" in str(error):
            raise
        raise InputError(f"The {table.name} needs columns named lat and lon.") from None
    found = places.locate(rows, sources, options.crs)
    named = table.named("name", ".*name", f"{what}|facility|site|base", ".*(id|number|no)")
    names = rows.column(named[0]) if named else [""] * len(rows)
    names = [name or f"{what} {number}" for number, name in enumerate(names, 1)]
    for name, place, line in zip(names, found, rows.lines, strict=True):
        if np.isnan(place).any() or not place.any():
            raise table.file.error(line, f"{name!r} has no coordinates. Add them, or remove it.")
    return Facilities(names, found, _units(table, rows) if what == "station" else None)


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
