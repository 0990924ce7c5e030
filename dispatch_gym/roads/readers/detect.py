"""Telling the kinds of road file apart."""

from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers import graphml, link_tables, osm

MAX_BYTES = 1_000_000_000
_KINDS = "OSMnx GraphML, OpenStreetMap XML or PBF, or a table of nodes and a table of edges"


def read(*paths: PathLike, crs: str | None = None) -> Network:
    """One GraphML or OpenStreetMap file, two tables, or a folder with nodes.* and edges.*.

    `crs` is for tables whose nodes are projected. The result may have parts that do not connect.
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
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"The {name} is over the limit of 1 GB. Cut it down to the city.")
        with path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if b"<graphml" in start:
        return graphml.read(path, name)
    for mark, kind in ((b"OSMHeader", "pbf"), (b"<osm", "osm")):
        if mark in start:
            return osm.read(path, kind, name)
    if path.name.endswith((".osm.gz", ".osm.bz2")):
        return osm.read(path, f"osm{path.suffix}", name)
    raise InputError(f"The {name} is of no known kind. Give {_KINDS}.")
