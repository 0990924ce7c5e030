"""Telling the kinds of road file apart."""

from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers import graphml, link_tables, osm, packing

MAX_BYTES = 1_000_000_000
_KINDS = (
    "OSMnx GraphML, OpenStreetMap XML or PBF, Overpass JSON, or a table of nodes and a table of "
    "edges"
)
_OSM_KINDS = {b"OSMHeader": "pbf", b"<osm": "osm", b'"elements"': "json"}
_FIXES = {
    b"<osmChange": "is a list of changes to a map. Give an extract of the map itself.",
    b'"FeatureCollection"': "is GeoJSON, which does not say where roads meet. Export the raw "
    "OpenStreetMap data, or tables of nodes and edges.",
}


def read(
    *paths: PathLike,
    crs: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Network:
    """Read a road network. The kind of file is told from its content.

    Whatever is assumed, is not used or looks wrong is reported as a warning.

    Args:
        *paths: One GraphML or OpenStreetMap file, a table of nodes and a table of edges, or a
            folder that holds such tables as nodes.* and edges.*.
        crs: The coordinate system, such as "EPSG:27700", of nodes that are not in degrees.
        encoding: Of tables in CSV, such as "cp1251". By default it is found from each file.
        separator: Between their cells: one character, "tab" or "space". By default it too is
            found from each file.

    Returns:
        The whole network. It may have parts that do not connect: see `Network.connected`.
    """
    given = [Path(path) for path in paths]
    if len(given) == 1 and given[0].is_dir():
        given = [_table_in(given[0], "nodes"), _table_in(given[0], "edges")]
    if len(given) == 2:
        return link_tables.read(given[0], given[1], crs, encoding, separator)
    if len(given) != 1:
        raise InputError(f"Roads must be {_KINDS}.")
    name = f"road file {given[0]}"
    with packing.unpacked(given[0], name, MAX_BYTES) as path:
        with path.open("rb") as file:
            start = file.read(2**16).replace(b"\0", b"")
        if not start.strip():
            raise InputError(f"The {name} is empty. Export it again.")
        if start.startswith(b"PK\x03\x04"):
            raise InputError(
                f"The {name} is a zip file or a workbook. Unpack it, or give two tables."
            )
        for mark, fix in _FIXES.items():
            if mark in start:
                raise InputError(f"The {name} {fix}")
        if b"<graphml" in start:
            return graphml.read(path, name, crs)
        for mark, kind in _OSM_KINDS.items():
            if mark in start:
                return osm.read(path, kind, name)
    raise InputError(f"The {name} is of no known kind. Give {_KINDS}.")


def _table_in(folder: Path, kind: str) -> Path:
    # Spreadsheets and macOS leave hidden files of like names beside a table.
    found = sorted(path for path in folder.glob("[!.~]*") if f"{kind}." in path.name.lower())
    if len(found) != 1:
        names = ", ".join(path.name for path in found) or "none"
        raise InputError(
            f"The road folder {folder} must hold one table such as {kind}.csv, but has {names}. "
            "Give the road file itself, or the two tables."
        )
    return found[0]
