"""GraphML as OSMnx and NetworkX write it."""

import functools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import numbers
from dispatch_gym.io.tables import is_blank
from dispatch_gym.roads import speeds
from dispatch_gym.roads.network import Network, check_size
from dispatch_gym.roads.readers import access, lengths, packing
from dispatch_gym.roads.readers.assembly import are_degrees, assemble, finished, note

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_LENGTHS = ("length", "length_m", "length_km", "length_mi", "length_ft", "distance")
_LIMITS = ("speed_kph", "maxspeed")
_COSTS = re.compile("speed|mph|kph|time|cost|weight|dist|len")  # keys that could bear on a route

Data = dict[str, str]


def read(path: Path, name: str, crs: str | None) -> Network:
    """Read the file, which errors call `name`.

    `crs` applies only if the nodes are not in degrees, and the file names no system for them.
    """
    check_size(name, *packing.counts(path, b"<node ", b"<edge "))
    graph = _Graph(name)
    try:
        for tag, attributes, data in _parts(path):
            graph.add(tag, attributes, data)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"Cannot read {name} ({error}). Export it again.") from None
    return graph.network(crs)


def _parts(path: Path) -> Iterator[tuple[str, Data, Data]]:
    """Each node, edge and graph, with its attributes and its data by key name."""
    keys: Data = {}
    defaults: dict[str, Data] = {"node": {}, "edge": {}, "graph": {}}
    with path.open("rb") as file:
        openings = (element for _, element in ElementTree.iterparse(file, ("start",)))
        first = next((element for element in openings if element.tag.endswith("graph")), None)
        is_undirected = first is not None and first.get("edgedefault") == "undirected"
        usual = {"directed": "false" if is_undirected else "true"}
        file.seek(0)
        for _, element in ElementTree.iterparse(file):
            tag = element.tag.rpartition("}")[2]
            if tag == "key":
                code = element.get("id", "")
                name = keys[code] = element.get("attr.name", code).lower()
                if (default := element.findtext("{*}default")) is not None:
                    for kind, data in defaults.items():
                        if element.get("for", "all") in (kind, "all"):
                            data[name] = default.strip()
            elif tag in defaults:
                data = {
                    keys[key]: (child.text or "").strip()
                    for child in element
                    if (key := child.get("key", "")) in keys
                }
                yield tag, usual | element.attrib, defaults[tag] | data
                element.clear()


class _Graph:
    """What has been read of a file so far."""

    def __init__(self, name: str) -> None:
        self.name, self.crs, self.length_key = name, "", ""
        self.nodes: dict[str, tuple[float, float]] = {}
        self.degrees: dict[str, tuple[float, float]] = {}  # which OSMnx keeps beside x and y
        self.links: list[tuple[str, str, float, float]] = []
        self.paths = self.restricted = self.undirected_one_ways = 0
        self.edge_keys: set[str] = set()

    def add(self, tag: str, attributes: Data, data: Data) -> None:
        if tag == "node":
            self._add_node(attributes["id"], data)
        elif tag == "edge":
            self._add_edge(attributes, data)
        else:
            self.crs = data.get("crs", self.crs)

    def network(self, given_crs: str | None) -> Network:
        name, nodes, crs = self.name, self.nodes, None if self.crs.endswith(":4326") else self.crs
        if not crs and not are_degrees(np.reshape([*nodes.values()], (-1, 2))):
            crs = given_crs
            if not crs and len(self.degrees) == len(nodes):
                nodes = self.degrees
        network = assemble(name, nodes, self.links, crs)
        is_given = ~np.isnan([metres for _, _, metres, _ in self.links])
        lengths.check(name, network, is_given, self.length_key, _metres_a_unit(self.length_key))
        if self.paths:
            note(name, f"{self.paths:,} of its edges are paths or unbuilt roads, and are left out.")
        if self.restricted:
            note(
                name,
                f"{self.restricted:,} of its edges are tagged closed or private, but are driven. "
                "OSMnx drops the tags that admit ambulances. To follow them, give an .osm file.",
            )
        if count := self.undirected_one_ways:
            note(name, f"{count:,} one-way edges are undirected, and so two-way. Save it directed.")
        unused = self.edge_keys - {self.length_key, *_LIMITS}
        if costs := sorted(filter(_COSTS.search, unused)):
            note(name, f"Keys not used: {', '.join(costs)}. Edges take length and speed_kph.")
        return finished(name, network, np.full(len(self.links), access.OPEN))

    def _add_node(self, node: str, data: Data) -> None:
        places = [
            (self._number(data, x), self._number(data, y))
            for x, y in _AXES
            if x in data and y in data
        ]
        if not places:
            axis = "y" if "x" in data else "x"
            raise InputError(f"The {self.name} has a node with no {axis!r}. Save it with OSMnx.")
        if self.nodes.setdefault(node, places[0]) != places[0]:
            raise InputError(f"The {self.name} has node {node!r} at two places. Rename one.")
        if len(places) > 1:
            self.degrees[node] = places[1]

    def _add_edge(self, attributes: Data, data: Data) -> None:
        level = access.edge_level(data)
        if level == access.CLOSED and access.is_no_road(data):
            self.paths += 1
            return
        self.restricted += level != access.OPEN
        metres = math.nan
        if key := next((key for key in _LENGTHS if not is_blank(data.get(key, ""))), None):
            self.length_key, metres = key, self._number(data, key) * _metres_a_unit(key)
        limits = (data.get(key, "") for key in _LIMITS)
        kph = speeds.link_kph(*limits, road_class=data.get("highway", ""))
        start, end = attributes["source"], attributes["target"]
        is_two_way = attributes["directed"] == "false"
        # OSMnx's undirected graphs keep the direction of a one-way street in `from` and `to`.
        is_one_way = access.ONE_WAY.get(data.get("oneway", "").lower()) == (True, False)
        if is_two_way and is_one_way and {data.get("from"), data.get("to")} == {start, end}:
            start, end, is_two_way = data["from"], data["to"], False
        self.undirected_one_ways += is_two_way and is_one_way
        self.edge_keys.update(data)
        self.links.append((start, end, metres, kph))
        if is_two_way:
            self.links.append((end, start, metres, kph))

    def _number(self, data: Data, key: str) -> float:
        if math.isnan(value := numbers.parse(data[key])):
            raise InputError(f"In the {self.name}, {key} must be a number, not {data[key][:40]!r}.")
        return value


@functools.cache
def _metres_a_unit(key: str) -> float:
    return lengths.metres_a_unit(key.replace("_", " "))
