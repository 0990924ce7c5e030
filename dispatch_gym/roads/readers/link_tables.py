"""Roads as a table of nodes and a table of edges."""

import warnings
from collections import Counter
from collections.abc import Container
from pathlib import Path

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, TableFile, is_blank, words
from dispatch_gym.roads import speeds
from dispatch_gym.roads.network import Network, check_size
from dispatch_gym.roads.readers import access, directions, lengths, speed_columns
from dispatch_gym.roads.readers.assembly import (
    are_degrees,
    assemble,
    finished,
    note,
    note_unread_tags,
)

# Patterns for the names of the columns that must be there, the likeliest first.
_NAMES = {
    "id": ("node ?id|id|osm ?id|node",),
    "lon": ("lon|lng|long|longitude", "easting|x( coord(inate)?)?"),
    "lat": ("lat|latitude", "northing|y( coord(inate)?)?"),
    "u": ("(u|from|source|start|tail)( ?node)?( ?id)?",),
    "v": ("(v|to|target|end|head)( ?node)?( ?id)?",),
}
_TAGS = {
    "highway": "highway|fclass",
    "junction": "junction",
    **{mode: mode.replace("_", " ?") for mode in access.MODES},
}
_TYPICAL_EASTING = 100_000
_ONE_WAY_FIX = "An edge runs only from u to v, unless a column oneway says no. Add or correct it."


def read(
    first: Path, second: Path, crs: str | None, encoding: str | None, separator: str | None
) -> Network:
    """Read the two tables, in either order.

    An edge is one direction, unless a `oneway` column says no. One with no length is straight.
    `crs` applies only if the nodes are not in degrees.
    """
    patterns = [pattern for patterns in _NAMES.values() for pattern in patterns]
    nodes, edges = (
        Table(
            TableFile(path, "road", encoding=encoding, separator=separator), name_patterns=patterns
        )
        for path in (first, second)
    )
    if nodes.named(*_NAMES["u"]) and nodes.named(*_NAMES["v"]):
        nodes, edges = edges, nodes
    places, in_degrees = _places(nodes)
    start, end = _column(edges, "u"), _column(edges, "v")
    one_way, length = edges.named(*directions.NAMES)[:1], edges.named(*lengths.NAMES)[:1]
    tags = {tag: column for tag, name in _TAGS.items() for column in edges.named(name)[:1]}
    _note_on(
        edges, [start, end, *one_way, *length, *tags.values(), *edges.named(*speed_columns.NAMES)]
    )

    rows = edges.all_rows()
    levels, is_implied = _access(edges, rows, tags)
    is_driven = np.tile([True, False], (len(rows), 1))
    if one_way:
        is_driven = directions.read(edges, rows, one_way[0], is_implied)
    is_driven[levels == access.CLOSED] = False
    is_open = is_driven[:, 0] | is_driven[:, 1]
    if count := (~is_open).sum():
        note(edges.name, f"{count:,} of its edges are closed to an ambulance, and are left out.")
    rows, levels, is_driven = rows[is_open], levels[is_open], is_driven[is_open]

    name = f"road network of {first} and {second}"
    ends = zip(*(_ids(edges, rows, column, places) for column in (start, end)), strict=True)
    straight = assemble(
        name, places, [(u, v, np.nan, np.nan) for u, v in ends], None if in_degrees else crs
    )
    km = _lengths_km(edges, rows, length[0], straight) if length else straight.km
    # Each link's row. The way back of a two-way edge comes straight after the way there.
    link_rows, is_way_back = np.nonzero(is_driven)
    links = straight.links[link_rows]
    links = np.where(is_way_back[:, None], links[:, ::-1], links)
    kph = speeds.completed(speed_columns.read(edges, rows)[link_rows])
    network = Network(straight.places, links, km[link_rows], kph)
    return finished(name, network, levels[link_rows], _ONE_WAY_FIX)


def _places(nodes: Table) -> tuple[dict[str, tuple[float, float]], bool]:
    """Each node's x and y by its id, and whether they are degrees."""
    key, x, y = (_column(nodes, name) for name in ("id", "lon", "lat"))
    _note_on(nodes, [key, x, y])
    parts: list[Rows] = []
    for rows in nodes.blocks():
        parts.append(rows)
        check_size(nodes.name, sum(map(len, parts)))
    nodes.refuse_wide_rows()
    rows = Rows.joined(parts)
    # Degrees have no thousands, so 51,507 is a fraction if the nodes then lie on the globe.
    points = np.array([list(map(numbers.parse, rows.column(axis))) for axis in (x, y)]).T
    in_degrees = are_degrees(points)
    if not in_degrees or not np.isfinite(points).all():
        points = np.array([nodes.parse_numbers(rows, axis, _TYPICAL_EASTING) for axis in (x, y)]).T
    places: dict[str, tuple[float, float]] = {}
    for row, (node, (east, north)) in enumerate(
        zip(rows.column(key), points.tolist(), strict=True)
    ):
        if places.setdefault(node, (east, north)) != (east, north):
            problem = f"node {node[:40]!r} is already at another place. Give each its own id."
            raise nodes.file.error(rows.lines[row], problem)
    return places, in_degrees


def _ids(edges: Table, rows: Rows, column: int, known: Container[str]) -> list[str]:
    """The nodes in a column, all of which must be known."""
    ids = rows.column(column)
    for row, node in enumerate(ids):
        if node not in known:
            ids[row] = node.removesuffix(".0")  # as pandas writes whole numbers beside a gap
            if ids[row] not in known:
                problem = f"node {node[:40]!r} is not in the table of nodes. Add it."
                raise edges.file.error(rows.lines[row], problem)
    return ids


def _access(edges: Table, rows: Rows, columns: dict[str, int]) -> tuple[Array, Array]:
    """How open each edge is by OpenStreetMap's tags, and whether its kind is one-way."""
    if not columns:
        return np.full(len(rows), access.OPEN), np.zeros(len(rows), bool)
    cells = list(zip(*map(rows.column, columns.values()), strict=True))
    meanings, unread = {}, Counter[str]()
    for values, count in Counter(cells).items():
        tags = {tag: cell for tag, cell in zip(columns, values, strict=True) if not is_blank(cell)}
        meanings[values] = access.edge_level(tags), access.is_implied_one_way(tags)
        unread.update(dict.fromkeys(access.not_read(tags), count))
    note_unread_tags(edges.name, unread)
    levels, is_implied = np.array([meanings[values] for values in cells]).T
    return levels, is_implied.astype(bool)


def _lengths_km(edges: Table, rows: Rows, column: int, straight: Network) -> Array:
    """Each edge's length as given, or else the straight line between its nodes.

    That line also tells whether `1,740` is 1740 or 1.74, where the column itself does not.
    """
    name = edges.columns[column]
    metres = lengths.metres_a_unit(words(name))
    is_given = np.array([not is_blank(cell) for cell in rows.column(column)])
    given = rows[is_given]
    values = edges.parse_numbers(given, column, straight.km[is_given] * 1000 / metres)
    if (values < 0).any():
        raise edges.file.error(
            given.lines[(values < 0).argmax()], f"{name} is negative. Correct it."
        )
    km = straight.km.copy()
    km[is_given] = values * metres / 1000
    lengths.check(edges.name, Network(straight.places, straight.links, km), is_given, name, metres)
    return km


def _note_on(table: Table, used: list[int]) -> None:
    for message in table.file.about(table.note_on_unused(used)):
        warnings.warn(message, stacklevel=1)


def _column(table: Table, name: str) -> int:
    for column in table.named(*_NAMES[name]):
        return column
    raise InputError(
        f"The {table.name} has no column {name}. Nodes need id, lon and lat; edges need u and v, "
        "and may have length_m."
    )
