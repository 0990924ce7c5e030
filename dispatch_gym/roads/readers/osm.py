"""The network that an ambulance can drive in an OpenStreetMap extract."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import speeds
from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers import access, osm_files
from dispatch_gym.roads.readers.access import CLOSED, OPEN, PRIVATE
from dispatch_gym.roads.readers.assembly import assemble, finished, note, note_unread_tags

_ALL_NODES = "export the ways with their nodes, as Overpass's `out geom;` does."


def read(path: Path, kind: str, name: str) -> Network:
    """Read a file of a `kind` that `osm_files` knows. Errors call it `name`."""
    extract = osm_files.read(path, kind, name)
    places, barriers = extract.places, extract.barriers
    nodes: dict[Hashable, tuple[float, float]] = {}
    links: list[tuple[Hashable, Hashable, float, float]] = []
    levels, unread, cut_ways = [], Counter[str](), 0
    for (_, way), (tags, (forward, backward)) in extract.ways.items():
        kph_there, kph_back = _kph(tags, "forward"), _kph(tags, "backward")
        unread.update(access.not_read(tags))
        cut_ways += not way or not all(node in places for node in way)
        for first, second in itertools.pairwise(way):
            if first not in places or second not in places:
                continue
            at_first, at_second = barriers.get(first, OPEN), barriers.get(second, OPEN)
            # Each side of a closed barrier gets a node of its own, and so is driven up to it.
            start = (first, second) if at_first == CLOSED else first
            end = (second, first) if at_second == CLOSED else second
            nodes[start], nodes[end] = places[first], places[second]
            most = PRIVATE if PRIVATE in (at_first, at_second) else OPEN
            if forward:
                links.append((start, end, math.nan, kph_there))
                levels.append(min(forward, most))
            if backward:
                links.append((end, start, math.nan, kph_back))
                levels.append(min(backward, most))
    if cut_ways and not links:
        raise InputError(f"The {name} lacks the nodes of its roads, so {_ALL_NODES}")
    if cut_ways:
        note(
            name,
            f"{cut_ways:,} of its {len(extract.ways):,} roads have nodes that it lacks, and are "
            f"cut there. That is usual at an extract's edge. Otherwise {_ALL_NODES}",
        )
    note_unread_tags(name, unread)
    return finished(name, assemble(name, nodes, links), np.array(levels))


def _kph(tags: access.Tags, direction: str) -> float:
    limits = tags.get(f"maxspeed:{direction}", ""), tags.get("maxspeed", "")
    return speeds.link_kph(*limits, road_class=tags["highway"])
