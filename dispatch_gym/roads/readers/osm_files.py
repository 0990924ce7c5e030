"""Taking the roads and barriers out of OpenStreetMap files, whatever the order of their parts."""

import json
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import text
from dispatch_gym.roads.network import check_size
from dispatch_gym.roads.readers import access, packing
from dispatch_gym.roads.readers.assembly import note

MAX_JSON_BYTES = 200_000_000  # it is parsed whole, into some ten times as much memory
# osmium passes over JOSM's deletions and Overpass's errors, and stores hidden nodes as any others.
_BEYOND_OSMIUM = (b"'delete'", b'"delete"', b"visible='false'", b'visible="false"', b"<remark")
_ANY_WAY = b'<osm version="0.6"><way id="1"/></osm>'

Place = tuple[float, float]
_WayKey = tuple[object, tuple[Hashable, ...]]


@dataclass
class Extract:
    """The part of a file that bears on driving. Errors call the file `name`.

    Attributes:
        ways: Each drivable way's tags and `access.way_levels`, by its id and its nodes' ids.
        nodes: The ids of those ways' nodes, some of which the file may lack.
        places: Nodes' longitude and latitude, by id.
        barriers: How open each barrier is, by its node's id.
    """

    name: str
    ways: dict[_WayKey, tuple[access.Tags, tuple[int, int]]] = field(default_factory=dict)
    nodes: set[Any] = field(default_factory=set)
    places: dict[Hashable, Place] = field(default_factory=dict)
    barriers: dict[Hashable, int] = field(default_factory=dict)
    _link_count: int = 0

    def add_way(
        self, way: object, tags: access.Tags, points: Iterable[tuple[Hashable, Place | None]]
    ) -> None:
        """`points` are its nodes' ids, with their places if the way itself has those."""
        if "highway" not in tags or not any(levels := access.way_levels(tags)):
            return
        nodes = []
        for node, place in points:
            nodes.append(node or place)  # Overpass's `out tags geom` gives no ids
            if place:
                self.places[nodes[-1]] = place
        self.ways[way, tuple(nodes)] = tags, levels
        self.nodes.update(nodes)
        self._link_count += len(nodes) - 1
        check_size(self.name, len(self.nodes), self._link_count)


def read(path: Path, kind: str, name: str) -> Extract:
    """Read a file whose `kind` is "pbf", "osm" for XML, or "json" for Overpass's JSON."""
    import osmium

    try:
        if kind == "json":
            return _from_elements(_json_elements(path, name), name)
        if kind == "pbf" or not any(packing.counts(path, *_BEYOND_OSMIUM)):
            try:
                return _with_osmium(path, kind, name)
            except RuntimeError:  # osmium also refuses some of Overpass's XML, such as <center>
                if kind == "pbf":
                    raise
        return _from_elements(_xml_elements(path), name)
    except InputError:
        raise
    except (
        *(RuntimeError, ValueError, LookupError, TypeError, AttributeError),
        *(ElementTree.ParseError, osmium.InvalidLocationError),
    ) as error:
        raise InputError(f"Cannot read {name} ({error}). Export it again.") from None


def _with_osmium(path: Path, kind: str, name: str) -> Extract:
    import osmium

    file, extract = osmium.io.File(str(path.absolute()), kind), Extract(name)
    parts = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY)
    if parts.header.has_multiple_object_versions:
        raise InputError(f"The {name} holds the map's history. Export the map of one date.")
    # Places are looked up at the end, since nodes may follow their ways.
    store = osmium.index.create_map("flex_mem")
    storing = osmium.NodeLocationsForWays(store)
    storing.apply_nodes_to_ways = False
    parts.with_filter(storing)
    for key, entity in (("barrier", osmium.osm.NODE), ("highway", osmium.osm.WAY)):
        keeping = osmium.filter.KeyFilter(key)
        keeping.enable_for(entity)
        parts.with_filter(keeping)
    for part in parts:
        if isinstance(part, osmium.osm.Way):
            points = ((node.ref, _place(node.location)) for node in part.nodes)
            extract.add_way(part.id, dict(part.tags), points)
        else:
            extract.barriers[part.id] = access.barrier_level(dict(part.tags))

    storing.apply_nodes_to_ways = True  # the store is sorted only when a way then asks for places
    osmium.apply(osmium.io.FileBuffer(_ANY_WAY, "osm"), storing)
    wanted = extract.nodes - extract.places.keys() - {None}
    for node in wanted:
        try:
            if node > 0 and (place := _place(store.get(node))):
                extract.places[node] = place
        except KeyError:
            continue
    if any(node < 0 for node in wanted):  # an editor's new nodes, which the store does not take
        for part in osmium.FileProcessor(file, osmium.osm.NODE):
            assert isinstance(part, osmium.osm.Node)
            if part.id < 0 and (place := _place(part.location)):
                extract.places[part.id] = place
    return extract


def _place(location: Any) -> Place | None:
    return (location.lon, location.lat) if location.valid() else None


def _from_elements(elements: Iterable[dict[str, Any]], name: str) -> Extract:
    """From nodes, ways and remarks in the form of Overpass's JSON."""
    extract = Extract(name)
    for element in elements:
        tags = element.get("tags", {})
        if element["type"] == "remark":
            note(name, f"It may be incomplete, since Overpass remarks: {element['text'][:200]}")
        elif element["type"] == "node":
            if place := _given_place(element):
                extract.places[element["id"]] = place
            if "barrier" in tags:
                extract.barriers[element["id"]] = access.barrier_level(tags)
        elif element["type"] == "way":
            nodes, points = element.get("nodes", []), element.get("geometry", [])
            places = list(map(_given_place, points)) or [None] * len(nodes)
            points = zip(nodes or [0] * len(places), places, strict=True)
            extract.add_way(element.get("id"), tags, points)
    return extract


def _given_place(point: dict[str, Any] | None) -> Place | None:
    return (float(point["lon"]), float(point["lat"])) if point and "lon" in point else None


def _json_elements(path: Path, name: str) -> Iterator[dict[str, Any]]:
    text.check_size(path.stat().st_size, f"JSON {name}", MAX_JSON_BYTES)
    content = json.loads(path.read_bytes())
    if "remark" in content:
        yield {"type": "remark", "text": content["remark"]}
    yield from content["elements"]


def _xml_elements(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        for event, part in events:
            if event == "start" or part.tag not in ("node", "way", "relation", "remark"):
                continue
            if part.get("action") != "delete" and part.get("visible") != "false":
                points = part.findall("nd")
                yield {
                    **part.attrib,
                    "type": part.tag,
                    "id": int(part.get("id", 0)),
                    "text": (part.text or "").strip(),
                    "tags": {tag.get("k", ""): tag.get("v", "") for tag in part.findall("tag")},
                    "nodes": [int(point.get("ref", 0)) for point in points],
                    "geometry": [point.attrib for point in points],
                }
            root.clear()
