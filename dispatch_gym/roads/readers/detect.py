"""Telling the kinds of road file apart."""

from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import text
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers import graphml, link_tables, osm

MAX_BYTES = 1_000_000_000
_KINDS = "OSMnx GraphML, OpenStreetMap XML or PBF, or a table of nodes and a table of edges"


def read(*paths: PathLike, crs: str | None = None) -> Network:
    """Read a road network. The kind of file is told from its content.

    Args:
        *paths: One GraphML or OpenStreetMap file, a table of nodes and a table of edges, or a
            folder that holds such tables as nodes.* and edges.*.
        crs: The coordinate system, such as "EPSG:27700", of nodes that are not in degrees.

    Returns:
        The whole network. It may have parts that do not connect: see `Network.connected`.
    """
    given = [Path(path) for path in paths]
    if len(given) == 1 and given[0].is_dir():
        given = [*given[0].glob("*nodes.*"), *given[0].glob("*edges.*")]
    if len(given) == 2:
        return link_tables.read(given[0], given[1], crs)
    if len(given) != 1:
        raise InputError(f"Roads must be {_KINDS}.")
    path, name = given[0], f"road file {given[0]}"
    try:
        text.check_size(path.stat().st_size, name, MAX_BYTES)
        with path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    except OSError as error:
        raise text.unreadable(name, error) from None
    if b"<graphml" in start:
        return graphml.read(path, name, crs)
    for mark, kind in ((b"OSMHeader", "pbf"), (b"<osm", "osm")):
        if mark in start:
            return osm.read(path, kind, name)
    if path.name.endswith((".osm.gz", ".osm.bz2")):
        return osm.read(path, f"osm{path.suffix}", name)
    raise InputError(f"The {name} is of no known kind. Give {_KINDS}.")
