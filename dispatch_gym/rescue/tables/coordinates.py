"""The places in both tables, checked against each other for their unit and their order."""

import re

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.rescue.notes import listed, note
from dispatch_gym.rescue.tables.columns import RoleTable
from dispatch_gym.roads import geometry

MAX_KM = 20_000  # a larger coordinate cannot be in km, on this planet
MAX_GRID_SPREAD = 500  # eastings or northings that lie further apart than this are metres
FAR_KM, NEAR_KM = 500, 250  # a row is swapped if swapping it back brings it from far to near

_KM_IN = {
    "km|kilomet(er|re)s?": 1,
    "m|met(er|re)s?": 1e-3,
    "mi|miles?": 1.609344,
    "ft|feet": 3.048e-4,
}
_BETWEEN_COORDINATES = re.compile(r"\s*;\s*|,?\s+|,(?=[^,]*\.)")


def read_places(tables: tuple[RoleTable, RoleTable], crs: str | None) -> tuple[list[Array], bool]:
    """Each table's places, and whether they are longitude and latitude, or else x and y in km."""
    on_grid = [table for table in tables if not _is_in_degrees(table)]
    if len(on_grid) == 1 and not crs:
        raise InputError(
            "Give both tables' places in one way: lat and lon, or x and y. Or else name the "
            "system of x and y, such as --crs EPSG:27700."
        )
    if on_grid and not crs:
        return _in_km(tables), False
    if crs and not on_grid:
        note("--crs is not used: the places are in degrees.")
    places = [_projected(t, crs) if crs and t in on_grid else _degrees(t) for t in tables]
    return _unswapped(tables, places), True


def _is_in_degrees(table: RoleTable) -> bool:
    if not any(map(table.has, ("lat", "x", "place"))):
        raise InputError(f"The {table.name} needs columns lat and lon, or x and y in km.")
    return table.has("lat") or not table.has("x")


def _grid(table: RoleTable) -> Array:
    axes = [table.numbers(axis, table.cells(axis)) for axis in "xy"]
    for axis, values in zip("xy", axes, strict=True):
        table.check(axis, np.isfinite(values), "a number")
    return np.column_stack(axes)


def _in_km(tables: tuple[RoleTable, RoleTable]) -> list[Array]:
    """The places in km. Where a heading gives no unit, the size of the numbers decides."""
    points, scales = list(map(_grid, tables)), list(map(_stated_km, tables))
    unstated = [at for at, scale in zip(points, scales, strict=True) if scale is None]
    default = 1.0
    if unstated:
        together = np.vstack(unstated)
        size, spread = abs(together).max(), np.ptp(together, axis=0).max()
        is_national_grid = any(table.heading("x").startswith("east") for table in tables)
        if size > MAX_KM or (is_national_grid and spread > MAX_GRID_SPREAD):
            default = 1e-3
            note(
                "The places are read as metres, since they are too large for km. To state the "
                "unit, name the columns like 'x (m)' or 'x (km)'."
            )
        elif 0 < spread < 1 and 10 < size <= 180:
            note(
                "x and y are read as km, so all places lie within a km or so. If they are "
                "degrees, name the columns lon and lat."
            )
    # Dividing keeps whole metres exact.
    return [at / (1 / (scale or default)) for at, scale in zip(points, scales, strict=True)]


def _stated_km(table: RoleTable) -> float | None:
    """The km in the unit that ends the heading of x or y."""
    endings = [table.heading(axis).rpartition(" ")[2] for axis in "xy"]
    stated = {km for unit, km in _KM_IN.items() for end in endings if re.fullmatch(unit, end)}
    if len(stated) > 1:
        raise InputError(f"The {table.name} has x and y in different units. Give both in one.")
    return stated.pop() if stated else None


def _projected(table: RoleTable, crs: str) -> Array:
    places = geometry.to_degrees(_grid(table), crs)
    for row in np.flatnonzero(~geometry.is_on_globe(places)).tolist():
        raise table.error(row, f"has a place outside {crs}. Check it, and --crs.")
    return places


def _degrees(table: RoleTable) -> Array:
    """Degrees have no thousands, so each cell is parsed by itself."""
    if table.has("lat"):
        roles, axes = ("lon", "lat"), [table.cells("lon"), table.cells("lat")]
    else:
        pairs = [_BETWEEN_COORDINATES.split(cell.strip("()[] ")) for cell in table.cells("place")]
        roles = ("place", "place")
        axes = [[pair[axis] if len(pair) == 2 else "" for pair in pairs] for axis in (1, 0)]
    places = np.array([list(map(numbers.parse, cells)) for cells in axes]).T
    for role, values in zip(roles, places.T, strict=True):
        table.check(role, np.isfinite(values), "lat, lon" if role == "place" else "a number")
    is_off = ~geometry.is_on_globe(places)
    for row in np.flatnonzero(is_off & ~geometry.is_on_globe(places[:, ::-1])).tolist():
        raise table.error(
            row, "has a place off the globe. Give degrees, or name the columns x and y."
        )
    return _swap(table, places, is_off, "no latitude is over 90")


def _unswapped(tables: tuple[RoleTable, RoleTable], places: list[Array]) -> list[Array]:
    """Swap back the rows whose lat and lon are in the other order than most rows have them."""
    every = np.vstack(places)
    centre = every[geometry.straight_km(every, np.median(every, axis=0)).argmin()]
    is_near = geometry.straight_km(every, centre) < NEAR_KM
    is_mirrored = geometry.straight_km(every, centre) > FAR_KM
    is_mirrored &= geometry.straight_km(every[:, ::-1], centre) < NEAR_KM
    if not is_mirrored.any():
        return places
    fewer = is_mirrored if is_mirrored.sum() <= is_near.sum() else is_near
    by_table = np.split(fewer, [len(places[0])])
    if is_mirrored.sum() == is_near.sum() or any(rows.all() for rows in by_table):
        names = [name for table in tables for name in table.names]
        one, other = (listed(np.array(names)[rows].tolist()) for rows in (is_near, is_mirrored))
        km = geometry.straight_km(every[is_mirrored][0], centre)
        raise InputError(
            f"Lat and lon seem to be swapped for either {one} or {other}: they lie {km:,.0f} km "
            "apart, and are close once swapped. Swap them back in the table that is wrong."
        )
    why = "they then lie among the others"
    return [_swap(t, at, rows, why) for t, at, rows in zip(tables, places, by_table, strict=True)]


def _swap(table: RoleTable, places: Array, rows: Array, why: str) -> Array:
    if rows.any():
        names = listed(table.names[row] for row in np.flatnonzero(rows))
        table.note(f"Lat and lon are swapped back for {names}, since {why}.")
    return np.where(rows[:, None], places[:, ::-1], places)
