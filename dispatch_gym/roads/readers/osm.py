"""OpenStreetMap extracts, as XML or PBF."""

import itertools
import math
from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import speeds
from dispatch_gym.roads.network import Network, assemble, check_size

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_MINOR = ("unclassified", "residential", "living_street", "service", "road", "busway")
DRIVABLE = {*_MAIN, *(f"{kind}_link" for kind in _MAIN), *_MINOR}


def read(path: Path, kind: str, name: str) -> Network:
    """Read the drivable ways. `kind` is osmium's name for the format; errors say `name`."""
    import osmium

    nodes, links = {}, list[tuple[int, int, float, float]]()
    try:
        ways = osmium.FileProcessor(osmium.io.File(str(path.absolute()), kind)).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            assert isinstance(way, osmium.osm.Way)
            tags = dict(way.tags)
            forward, backward = directions(tags)
            kph_there, kph_back = _kph(tags, "forward"), _kph(tags, "backward")
            for start, end in itertools.pairwise(way.nodes if forward or backward else ()):
                if start.location.valid() and end.location.valid():  # an extract cuts ways off
                    nodes[start.ref], nodes[end.ref] = (start.lon, start.lat), (end.lon, end.lat)
                    links += [(start.ref, end.ref, math.nan, kph_there)] * forward
                    links += [(end.ref, start.ref, math.nan, kph_back)] * backward
            check_size(len(nodes), name)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"Cannot read {name} ({error}). Export it again.") from None
    return assemble(name, nodes, links)


def _kph(tags: dict[str, str], direction: str) -> float:
    limits = tags.get(f"maxspeed:{direction}", ""), tags.get("maxspeed", "")
    return speeds.link_kph(*limits, road_class=tags["highway"])


def directions(tags: dict[str, str]) -> tuple[bool, bool]:
    """Whether an ambulance may drive with, and against, the order of the way's nodes."""
    closed = tags.get("access") == "no" and tags.get("emergency") not in ("yes", "designated")
    if tags["highway"] not in DRIVABLE or tags.get("area") == "yes" or closed:
        return False, False
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    one_way = tags.get("oneway", "yes" if implied else "no")
    return one_way not in ("-1", "reverse"), one_way not in ("yes", "true", "1")
