"""Finding a table's coordinates, and reading them as longitude and latitude."""

import functools
import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import NO_COLUMN, LogOptions
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, words
from dispatch_gym.roads.geometry import is_on_globe, to_degrees

_PAIRS = (  # the words for east and for north
    (
        "lon|lng|long|longitude|longitud|longitudine|längengrad",
        "lat|latitude|latitud|latitudine|breitengrad",
    ),
    ("x|xcoord|xcoordinate|easting|eastings|east", "y|ycoord|ycoordinate|northing|northings|north"),
)
_OF_OTHER_PLACES = "station|hospital|dest|unit|vehicle|base"
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)"
_POINT = re.compile(rf"{_NUMBER}°?\s?([NSEW])?(?:\s*[,;]\s*|\s+){_NUMBER}°?\s?([NSEW])?[^\d]*$")
_WKT = re.compile(rf"POINT\s*Z?\s*\(\s*{_NUMBER}\s+{_NUMBER}", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,]\d{2}")
_ANGLE = re.compile(r"([-+]?[\d.,]+)(?:°\s*(?:([\d.,]+)['′]\s*(?:([\d.,]+)[\"″']*)?)?)?")


class NoCoordinatesError(InputError):
    """A table has no columns that are known to be coordinates."""


class PlaceColumns(NamedTuple):
    """One way that a row says where it is: a column of points, or columns east and north."""

    columns: tuple[int, ...]
    projected: bool
    east_first: bool = True  # in a point

    def roles(self) -> tuple[str, ...]:
        """The role of each of the columns, as in `options.ROLES`."""
        if len(self.columns) == 1:
            return ("location",)
        return ("x", "y") if self.projected else ("lon", "lat")


def find_place_columns(
    table: Table, options: LogOptions, notes: list[str], has_codes: bool = False
) -> list[PlaceColumns]:
    """The ways in which the table gives places, the best first. What is assumed goes in `notes`.

    A log that `has_codes` of zones needs none, so only those that are plainly the call's count.
    """
    given = {role: name for role, name in options.columns.items() if name != NO_COLUMN}
    found: list[tuple[int, ...]] = []
    for roles in (("lon", "lat"), ("x", "y"), ("location",)):
        if any(role in given for role in roles):
            if not all(role in given for role in roles):
                raise InputError(f"Give both --{' and --'.join(roles)}.")
            found.append(tuple(table.index(given[role]) for role in roles))
    sources = [_source(table, columns, notes) for columns in found or _candidates(table, has_codes)]
    usable = [source for source in sources if options.crs or not source.projected]
    for source in sources:
        if source not in usable:
            names = " and ".join(table.columns[column] for column in source.columns)
            advice = f"{names} are not degrees. Give their system, such as --crs EPSG:27700"
            if not usable and not has_codes:
                raise InputError(f"In the {table.name}, {advice}.")
            when = "where the degrees are missing" if usable else "in place of the zones' codes"
            notes.append(f"{advice}, to use them {when}.")
    if not usable and not has_codes:
        raise NoCoordinatesError(
            f"The {table.name} has no coordinates, so it cannot be placed on a map."
            f"{advice_on_areas(table)} If it has them, name the columns: --lat and --lon, "
            "--location, or --x, --y and --crs."
        )
    return usable


def find_own_place_columns(table: Table, crs: str | None, notes: list[str]) -> list[PlaceColumns]:
    """The same for a table whose columns no flag can name. There may be none."""
    try:
        return find_place_columns(table, LogOptions(crs=crs), notes)
    except NoCoordinatesError:
        return []


def advice_on_areas(table: Table) -> str:
    """A sentence on how to use the table's postcodes or addresses, if it has any."""
    for column in table.named(".*(zip|post ?code|postal).*", "(.* )?zone( .*)?"):
        return (
            f" It has only {table.columns[column]}: give --zones, a table of each code and its "
            "coordinates."
        )
    for column in table.named(".*(address|street).*"):
        return f" It has only {table.columns[column]}: geocode it first."
    return ""


def is_placed(places: Array) -> Array:
    """Which of the rows that `locate` gave have a real place."""
    return ~np.isnan(places[:, 0]) & places.any(axis=1)


def _candidates(table: Table, has_codes: bool) -> list[tuple[int, ...]]:
    """Pairs of columns whose names differ only in east and north, then columns of points."""
    names = [words(name).split() for name in table.columns]
    found: list[tuple[int, ...]] = []
    for east, north in _PAIRS:
        for first, name in enumerate(names):
            rest = [word for word in name if not re.fullmatch(east, word)]
            for second, other in enumerate(names):
                twin = [word for word in other if not re.fullmatch(north, word)]
                if rest == twin and rest != name and twin != other and first != second:
                    found.append((first, second))
    for column in range(len(names)):
        cells = table.examples(column)
        if 2 * sum(not math.isnan(_point(cell)[0]) for cell in cells) > len(cells):
            found.append((column,))
    of_calls = [c for c in found if not re.search(_OF_OTHER_PLACES, " ".join(names[c[0]]))]
    return of_calls if has_codes else of_calls or found or _by_content(table)


def _by_content(table: Table) -> list[tuple[int, ...]]:
    """Two columns of long decimals that stay within a region."""
    found = {}
    for column in range(len(table.columns)):
        values = np.array([_angle(cell) for cell in table.examples(column)])
        values = values[np.isfinite(values) & (values != 0)]
        fine = len(values) and np.mean(values.round(2) != values) > 0.5
        if fine and np.ptp(np.quantile(values, [0.1, 0.9])) < 3 and abs(np.median(values)) <= 180:
            found[column] = abs(np.median(values))
    if len(found) == 2 and min(found.values()) <= 90 < max(found.values()):
        return [tuple(sorted(found, key=lambda column: -found[column]))]
    if len(found) >= 2:
        names = ", ".join(repr(table.columns[column]) for column in found)
        raise NoCoordinatesError(
            f"In the {table.name}, {names} look like degrees, but which is which? "
            "Give --lat and --lon."
        )
    return []


def _source(table: Table, columns: tuple[int, ...], notes: list[str]) -> PlaceColumns:
    """Tell from the sizes of the numbers whether they are degrees, and which is the latitude."""
    name, east_first = words(table.columns[columns[0]]), True
    if len(columns) == 1:
        cells = table.examples(columns[0])
        # WKT, GeoJSON and R's c(x, y) all put the longitude first.
        marked = any(_WKT.search(c) or "coordinates" in c or c.startswith("c(") for c in cells)
        east_first = marked or bool(re.search(r"\b(lon|lng).*lat|\bx ?y", name))
        sizes = [_median_size([_point(cell)[axis] for cell in cells]) for axis in (0, 1)]
    else:
        sizes = [_median_size(list(map(_angle, table.examples(column)))) for column in columns]
    if max(sizes) > 360:
        return PlaceColumns(columns, True)
    if sizes[1 if east_first else 0] <= 90:
        return PlaceColumns(columns, False, east_first)
    notes.append(f"{table.columns[columns[0]]}: latitude and longitude are read swapped.")
    return PlaceColumns(columns[::-1], False, not east_first or len(columns) == 2)


def _median_size(values: list[float]) -> float:
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    return float(np.median(sizes)) if sizes else 0.0


def locate(rows: Rows, sources: list[PlaceColumns], crs: str | None) -> Array:
    """Each row's longitude and latitude, from the first of `sources` that places it.

    A row with no place gets NaN, and one whose only coordinates are zeros gets 0, 0.
    """
    places = np.full((len(rows), 2), np.nan)
    for source in sources:
        left = np.flatnonzero(np.isnan(places[:, 0]) | (places[:, 0] == 0))
        if not len(left):
            break
        cells = [rows[left].column(column) for column in source.columns]
        if len(cells) == 1:
            found = np.fromiter(itertools.chain.from_iterable(map(_point, cells[0])), float)
            found = found.reshape(-1, 2)[:, :: 1 if source.east_first else -1]
        else:
            read = _metres if source.projected else _angle
            found = np.array([list(map(read, axis)) for axis in cells]).T
        zero = (found == 0).all(axis=1) | (found == 0).any(axis=1) & source.projected
        if source.projected and crs:
            found = to_degrees(found, crs)
        found[zero] = 0
        on_earth = is_on_globe(found)
        places[left[on_earth]] = found[on_earth]
    return places


@functools.lru_cache(maxsize=2**16)
def _point(cell: str) -> tuple[float, float]:
    """The two numbers of a point in one cell, in the order written, or NaN."""
    if wkt := _WKT.search(cell):
        return numbers.parse(wkt[1]), numbers.parse(wkt[2])
    match = _POINT.search(cell)
    if not match or not (_FRACTION.search(match[1] + match[3]) or match[1] == match[3] == "0"):
        return math.nan, math.nan
    if match.start() and cell[match.start() - 1] not in "([ \n":
        return math.nan, math.nan
    return _angle(match[1] + (match[2] or "")), _angle(match[3] + (match[4] or ""))


def _angle(cell: str) -> float:
    """Decimal degrees, from a number, perhaps with a compass letter or minutes and seconds."""
    if not math.isnan(value := numbers.parse(cell)):
        return value
    match = _ANGLE.fullmatch(cell.strip(" NSEW"))
    if not match:
        return math.nan
    parts = (abs(numbers.parse(part or "0")) / 60**n for n, part in enumerate(match.groups()))
    return sum(parts) * (-1 if set(cell) & set("-SW") else 1)


def _metres(cell: str) -> float:
    """Three digits after a lone comma or point are thousands: no easting is that small."""
    return numbers.parse(cell, thousands_marks=",.")
