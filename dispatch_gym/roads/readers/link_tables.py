"""Roads as a table of nodes and a table of edges."""

import math
from collections.abc import Iterator
from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.sheets import Sheet, is_blank
from dispatch_gym.io.tables import loose_number
from dispatch_gym.roads.network import Network, assemble, check_size

_STARTS, _ENDS = "(u|from|source|start|tail)( node)?( id)?", "(v|to|target|end|head)( node)?( id)?"
_METRES = {"km": 1000, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "feet": 0.3048}


def read(first: Path, second: Path, crs: str | None) -> Network:
    """In either order. An edge is one direction, unless a `oneway` column says no."""
    nodes, edges = Sheet(first, "road"), Sheet(second, "road")
    if nodes.named(_STARTS):
        nodes, edges = edges, nodes
    key = _column(nodes, "id", "(node |osm )?id|osmid|node")
    x = _column(nodes, "lon", "lon|lng|long|longitude|x|easting")
    y = _column(nodes, "lat", "lat|latitude|y|northing")
    places = {}
    for row in _rows(nodes):
        places[row[key].strip()] = _number(nodes, row, x), _number(nodes, row, y)
        check_size(len(places), nodes.name)
    in_degrees = all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in places.values())
    name = f"road network of {first} and {second}"
    return assemble(name, places, list(_links(edges)), None if in_degrees else crs)


def _links(edges: Sheet) -> Iterator[tuple[str, str, float]]:
    u, v = _column(edges, "u", _STARTS), _column(edges, "v", _ENDS)
    lengths, one_way = edges.named("(length|distance|dist)( .*)?"), edges.named("one ?way")
    factor = 1.0
    for unit, metres in _METRES.items():
        if lengths and lengths[0] in edges.named(f".* {unit}"):
            factor = metres
    for row in _rows(edges):
        given = lengths and not is_blank(row[lengths[0]].strip())
        metres = _number(edges, row, lengths[0]) * factor if given else math.nan
        yield row[u].strip(), row[v].strip(), metres
        if one_way and row[one_way[0]].strip().lower() in ("no", "false", "0", "n"):
            yield row[v].strip(), row[u].strip(), metres


def _rows(sheet: Sheet) -> Iterator[list[str]]:
    for rows in sheet.chunks():
        yield from rows
    for reason, count in sheet.skipped.items():
        raise InputError(f"The {sheet.name} has {count:,} rows with {reason}. Correct them.")


def _column(sheet: Sheet, usual: str, pattern: str) -> int:
    for column in sheet.named(pattern):
        return column
    raise InputError(
        f"The {sheet.name} has no column {usual}. Nodes need id, lon and lat; edges need u and v, "
        "and may have length_m."
    )


def _number(sheet: Sheet, row: list[str], column: int) -> float:
    if math.isnan(value := loose_number(row[column])):
        raise InputError(
            f"In the {sheet.name}, {sheet.columns[column]} must be a number, not {row[column]!r}."
        )
    return value
