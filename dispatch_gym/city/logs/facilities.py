"""Lists of stations and hospitals."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import places
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.sheets import Sheet, is_blank
from dispatch_gym.io.tables import loose_number

MAX_FACILITIES = 250


class Facilities(NamedTuple):
    names: list[str]
    places: Array
    units: Array | None = None  # at home in each station, if the file says


NONE = Facilities([], np.zeros((0, 2)))


def read_facilities(path: PathLike, what: str, reading: LogOptions) -> Facilities:
    """Only the coordinate system and the encoding of `reading` apply."""
    sheet = Sheet(path, what, reading.encoding)
    rows = sheet.sample
    if len(rows) > MAX_FACILITIES:
        raise InputError(f"The {sheet.name} is over the limit of {MAX_FACILITIES} rows.")
    for reason in sheet.skipped:
        raise InputError(f"The {sheet.name} has a row with {reason}. Correct it.")
    try:
        sources = places.find_sources(sheet, LogOptions(crs=reading.crs), [])
    except InputError as error:
        if "--crs EPSG" in str(error):
            raise
        raise InputError(f"The {sheet.name} needs columns named lat and lon.") from None
    found = places.locate(rows, sources, reading.crs)
    named = sheet.named("name", ".*name", f"{what}|facility|site|base", ".*(id|number|no)")
    names = [row[named[0]].strip() if named else "" for row in rows]
    names = [name or f"{what} {number}" for number, name in enumerate(names, 1)]
    for name, place in zip(names, found, strict=True):
        if np.isnan(place).any() or not place.any():
            raise InputError(f"In the {sheet.name}, {name!r} has no coordinates. Add or remove it.")
    return Facilities(names, found, _units(sheet) if what == "station" else None)


def _units(sheet: Sheet) -> Array | None:
    for column in sheet.named("(number of )?(units|ambulances|vehicles)"):
        cells = [row[column].strip() for row in sheet.sample]
        units = np.array([0 if is_blank(cell) else loose_number(cell) for cell in cells])
        if not ((units >= 0) & (units <= 1000) & (units % 1 == 0)).all() or not units.any():
            raise InputError(
                f"In the {sheet.name}, {sheet.columns[column]} must be whole numbers of units."
            )
        return units.astype(int)
    return None
