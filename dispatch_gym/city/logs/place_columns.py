"""Which columns hold a table's coordinates, going by their names and their values."""

import functools
import math
import re
import shlex

import numpy as np

from dispatch_gym.city.logs import places
from dispatch_gym.city.logs.options import NO_COLUMN, LogOptions
from dispatch_gym.city.logs.places import PlaceColumns
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.tables import Table, words
from dispatch_gym.roads import geometry

_PAIRS = (  # the words for east and for north
    (
        "lon|lng|long|longitude|longitud|longitudine|längengrad",
        "lat|latitude|latitud|latitudine|breitengrad",
    ),
    ("x|xcoord|xcoordinate|easting|eastings|east", "y|ycoord|ycoordinate|northing|northings|north"),
)
_OF_OTHER_PLACES = "station|hospital|dest|unit|vehicle|base"
_FAR_KM, _FAR_NEARER = 30, 5  # from the stations, and how many times nearer another reading is
_SAME_PLACE_KM = 5  # for two ways of giving it, of which one may be coarse


class NoCoordinatesError(InputError):
    """A table has no columns that are known to be coordinates."""


def find_place_columns(
    table: Table,
    options: LogOptions,
    notes: list[str],
    has_codes: bool = False,
    near: Array | None = None,
) -> list[PlaceColumns]:
    """The ways in which the table gives places, the best first. What is assumed goes in `notes`.

    A log that `has_codes` of zones needs none, so only those that are plainly the call's count.
    `near` has places, such as the stations, that the table's should lie among.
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
            names = _titles(table, source)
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
    return _borne_out(table, usable, options.crs, near, notes) if usable else []


def find_own_place_columns(
    table: Table, crs: str | None, notes: list[str], near: Array | None = None
) -> list[PlaceColumns]:
    """The same for a table whose columns no flag can name. There may be none."""
    try:
        return find_place_columns(table, LogOptions(crs=crs), notes, near=near)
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
        if 2 * sum(not math.isnan(places.point(cell)[0]) for cell in cells) > len(cells):
            found.append((column,))
    of_calls = [c for c in found if not re.search(_OF_OTHER_PLACES, " ".join(names[c[0]]))]
    return of_calls if has_codes else of_calls or found or _by_content(table)


def _by_content(table: Table) -> list[tuple[int, ...]]:
    """Two columns of long decimals that stay within a region."""
    found = {}
    for column in range(len(table.columns)):
        values = np.array([places.angle(cell) for cell in table.examples(column)])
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
    name, east_first, is_marked = words(table.columns[columns[0]]), True, True
    if len(columns) == 1:
        cells = table.examples(columns[0])
        east_first, is_marked = _order_in_points(name, cells)
        sizes = [_median_size([places.point(cell)[axis] for cell in cells]) for axis in (0, 1)]
    else:
        sizes = [_median_size(list(map(places.angle, table.examples(c)))) for c in columns]
    if max(sizes) > 360:
        return PlaceColumns(columns, True)
    source = PlaceColumns(columns, False, east_first, not is_marked and max(sizes) <= 90)
    if sizes[1 if east_first else 0] <= 90:
        return source
    notes.append(f"{table.columns[columns[0]]}: latitude and longitude are read swapped.")
    return source.swapped()


def _order_in_points(name: str, cells: list[str]) -> tuple[bool, bool]:
    """Whether the longitude comes first, and whether anything says so."""
    first = cells[0] if cells else ""
    # WKT, GeoJSON and R's c(x, y) all put the longitude first.
    if any(places.WKT.search(c) or "coordinates" in c or c.startswith("c(") for c in cells):
        return True, True
    if order := re.search(r"\b(?:lon|lng).*lat|\bx ?y|(lat.*(?:lon|lng))", name):
        return not order[1], True
    if compass := re.search(r"\d°? ?([NSEW])\b.*\d°? ?[NSEW]\W*$", first):
        return compass[1] in "EW", True
    return False, False


def _borne_out(
    table: Table, sources: list[PlaceColumns], crs: str | None, near: Array | None, notes: list[str]
) -> list[PlaceColumns]:
    """The sources, put right by the places that they give. Those that contradict the best go."""
    rows = table.spread_sample()

    @functools.cache
    def located(source: PlaceColumns) -> Array:
        found = places.locate(rows, [source], crs)
        return np.where(places.is_placed(found)[:, None], found, np.nan)

    def km_off(source: PlaceColumns) -> float:
        found = located(source)
        found = found[places.is_placed(found)]
        if near is None or not len(found):
            return math.nan
        return float(np.median(geometry.nearest(found, near)[1]))

    def is_one_place(source: PlaceColumns) -> bool:
        found = located(source)
        found = found[places.is_placed(found)]
        return len(found) > 2 and not np.ptp(found, axis=0).any()

    def is_swapped(source: PlaceColumns) -> bool:
        return km_off(source) > _FAR_KM and km_off(source) > _FAR_NEARER * km_off(source.swapped())

    def is_far(source: PlaceColumns) -> bool:
        return km_off(source) > _FAR_KM and not is_swapped(source)

    best, *others = sorted(sources, key=lambda source: (is_one_place(source), is_far(source)))
    if is_swapped(best):
        if best.roles()[0] == "lon" and re.search(_PAIRS[0][0], _titles(table, best).lower()):
            raise _swapped_error(table, best, km_off(best))
        best = best.swapped()
        notes.append(
            f"{_titles(table, best)}: east and north are read swapped, to fit the stations."
        )
    elif best.is_order_guessed and near is None:
        notes.append(
            f"{_titles(table, best)} is read with the latitude first. If the longitude is first, "
            "name the column lon_lat."
        )

    def agrees(source: PlaceColumns) -> bool:
        km = geometry.straight_km(located(source), located(best))
        return bool(2 * (km > _SAME_PLACE_KM).sum() <= np.isfinite(km).sum())

    kept = [best]
    for source in others:
        if agrees(source):
            kept.append(source)
        elif np.isfinite(located(source.swapped())).any() and agrees(source.swapped()):
            kept.append(source.swapped())
    return kept


def _titles(table: Table, source: PlaceColumns) -> str:
    return " and ".join(table.columns[column] for column in source.columns)


def _swapped_error(table: Table, source: PlaceColumns, km: float) -> InputError:
    lon, lat = (table.columns[column] for column in source.columns)
    return InputError(
        f"The places in the {table.name} are some {km:,.0f} km from the stations, but near them "
        "if latitude and longitude are swapped. Correct the header of the file that has them the "
        f"wrong way round. For a log, --lat {shlex.quote(lon)} --lon {shlex.quote(lat)} does that."
    )


def _median_size(values: list[float]) -> float:
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    return float(np.median(sizes)) if sizes else 0.0
