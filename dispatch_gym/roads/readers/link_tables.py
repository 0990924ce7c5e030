"""Roads as a table of nodes and a table of edges."""

import re
import warnings
from pathlib import Path

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, TableFile, is_blank
from dispatch_gym.roads import geometry, speeds
from dispatch_gym.roads.network import Network, assemble, check_size

_STARTS, _ENDS = "(u|from|source|start|tail)( node)?( id)?", "(v|to|target|end|head)( node)?( id)?"
_METRES = {"km": 1000, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "feet": 0.3048}
_TYPICAL_EASTING = 100_000
_SPEED_UNIT = "(kph|kmh|km h|kmph|mph)"
_SPEEDS = (f"(speed ?)?{_SPEED_UNIT}|speed", f"(max ?speed|speed ?limit)( ?{_SPEED_UNIT})?")
_ROAD_CLASSES = ("highway", "(road |f|functional )?class(ification)?|road ?type")
# OpenStreetMap's words for a limit that is no number, and the numbers that stand for a missing one.
_NO_LIMIT = re.compile(r"signals|variable|unknown|[a-z]{2}:.*|\[.*\]|(0|-1)([.,]0+)?")
_US_LIMITS = (25, 35, 45, 55, 65, 75)  # limits in km/h are nearly all multiples of ten


def read(first: Path, second: Path, crs: str | None) -> Network:
    """Read the two tables, in either order.

    An edge is one direction, unless a `oneway` column says no. One with no length is straight.
    `crs` applies only if the nodes are not in degrees.
    """
    nodes, edges = (Table(TableFile(path, "road")) for path in (first, second))
    if nodes.named(_STARTS):
        nodes, edges = edges, nodes
    places, in_degrees = _places(nodes)
    start, end = _column(edges, "u", _STARTS), _column(edges, "v", _ENDS)
    rows = edges.all_rows()

    # Each link's row. The way back of a two-way edge comes straight after the way there.
    link_rows = np.repeat(np.arange(len(rows)), 1 + _is_two_way(edges, rows))
    is_way_back = np.diff(link_rows, prepend=-1) == 0
    links = [
        (v, u, np.nan, np.nan) if back else (u, v, np.nan, np.nan)
        for u, v, back in zip(
            rows[link_rows].column(start), rows[link_rows].column(end), is_way_back, strict=True
        )
    ]
    name = f"road network of {first} and {second}"
    straight = assemble(name, places, links, None if in_degrees else crs)
    km = _lengths_km(edges, rows, straight.km[~is_way_back])
    kph = speeds.completed(_speeds_kph(edges, rows)[link_rows])
    return Network(straight.places, straight.links, km[link_rows], kph)


def _places(nodes: Table) -> tuple[dict[str, tuple[float, float]], bool]:
    """Each node's x and y by its id, and whether they are degrees."""
    key = _column(nodes, "id", "(node |osm )?id|osmid|node")
    x = _column(nodes, "lon", "lon|lng|long|longitude|x|easting")
    y = _column(nodes, "lat", "lat|latitude|y|northing")
    rows = nodes.all_rows()
    check_size(len(rows), nodes.name)
    # Degrees have no thousands, so 51,507 is a fraction if all nodes then lie on the globe.
    points = np.array([list(map(numbers.parse, rows.column(axis))) for axis in (x, y)]).T
    in_degrees = bool(geometry.is_on_globe(points).all())
    if not in_degrees:
        points = np.array([nodes.parse_numbers(rows, axis, _TYPICAL_EASTING) for axis in (x, y)]).T
    return dict(zip(rows.column(key), map(tuple, points.tolist()), strict=True)), in_degrees


def _is_two_way(edges: Table, rows: Rows) -> Array:
    columns = edges.named("one ?way")
    if not columns:
        return np.zeros(len(rows), bool)
    return np.array([cell.lower() in ("no", "false", "0", "n") for cell in rows.column(columns[0])])


def _lengths_km(edges: Table, rows: Rows, straight_km: Array) -> Array:
    """Each edge's length as given, or else the straight line between its nodes.

    That line also tells whether `1,740` is 1740 or 1.74, where the column itself does not.
    """
    columns = edges.named("(length|distance|dist)( .*)?")
    if not columns:
        return straight_km
    column, metres_a_unit = columns[0], 1.0
    for unit, metres in _METRES.items():
        if column in edges.named(f".* {unit}"):
            metres_a_unit = metres
    is_given = np.array([not is_blank(cell) for cell in rows.column(column)])
    given = rows[is_given]
    lengths = edges.parse_numbers(given, column, straight_km[is_given] * 1000 / metres_a_unit)
    if (lengths < 0).any():
        line = given.lines[(lengths < 0).argmax()]
        raise edges.file.error(line, f"{edges.columns[column]} is negative. Correct it.")
    km = straight_km.copy()
    km[is_given] = lengths * metres_a_unit / 1000
    return km


def _speeds_kph(edges: Table, rows: Rows) -> Array:
    """Each edge's speed from the first column that tells, or NaN."""
    kph = np.full(len(rows), np.nan)
    for column in edges.named(*_SPEEDS):
        kph = np.where(np.isnan(kph), _limits_kph(edges, rows, column), kph)
    for column in edges.named(*_ROAD_CLASSES):
        classes, class_of_row = rows.distinct(column)
        usual = np.array(list(map(speeds.usual_kph, classes)))
        kph = np.where(np.isnan(kph), usual[class_of_row], kph)
    return kph


def _limits_kph(edges: Table, rows: Rows, column: int) -> Array:
    name, in_mph = edges.columns[column], column in edges.named(".*(?<!k)mph")
    cells, cell_of_row = rows.distinct(column)
    limits = np.array([speeds.limit_kph(cell, in_mph) for cell in cells])
    for index in np.flatnonzero(np.isnan(limits)):
        if not (is_blank(cell := cells[index]) or _NO_LIMIT.fullmatch(cell.lower())):
            problem = (
                f"{name} must be a speed of 1 to {speeds.MAX_KPH} km/h, not {cell[:40]!r}. Such "
                "cells count as empty."
            )
            line = rows.lines[(cell_of_row == index).argmax()]
            warnings.warn(str(edges.file.error(line, problem)), stacklevel=1)
            break
    kph = limits[cell_of_row]
    names_no_unit = column in edges.named("speed( ?limit)?")  # maxspeed is km/h by definition
    if names_no_unit and 2 * np.isin(kph, _US_LIMITS).sum() > np.isfinite(kph).sum():
        warnings.warn(
            f"In the {edges.name}, {name} could be in mph or in km/h, so it is not used. Name the "
            "column speed_mph or speed_kph.",
            stacklevel=1,
        )
        return np.full(len(kph), np.nan)
    return kph


def _column(table: Table, standard_name: str, pattern: str) -> int:
    for column in table.named(pattern):
        return column
    raise InputError(
        f"The {table.name} has no column {standard_name}. Nodes need id, lon and lat; edges need "
        "u and v, and may have length_m."
    )
