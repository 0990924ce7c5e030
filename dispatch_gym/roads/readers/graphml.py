"""GraphML as OSMnx writes it."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry, speeds
from dispatch_gym.roads.network import Network, assemble, check_size


def read(path: Path, name: str, crs: str | None) -> Network:
    """Read the file, which errors call `name`.

    `crs` applies only if the file names no coordinate system, and its nodes are not in degrees.
    """
    keys: dict[str | None, str | None] = {}
    nodes, links = {}, []
    try:
        for _, element in ElementTree.iterparse(path):
            tag = element.tag.rpartition("}")[2]
            if tag == "key":
                keys[element.get("id")] = element.get("attr.name")
            if tag not in ("node", "edge", "graph"):
                continue
            data = {keys.get(child.get("key")): child.text or "" for child in element}
            if tag == "node":
                nodes[element.get("id")] = float(data["x"]), float(data["y"])
                check_size(len(nodes), name)
            elif tag == "edge":
                metres = float(data.get("length") or "nan")
                limits = data.get("speed_kph", ""), data.get("maxspeed", "")
                kph = speeds.link_kph(*limits, road_class=data.get("highway", ""))
                links.append((element.get("source"), element.get("target"), metres, kph))
            else:
                if element.get("edgedefault") == "undirected":
                    links += [(end, start, metres, kph) for start, end, metres, kph in links]
                in_degrees = geometry.is_on_globe(np.reshape([*nodes.values()], (-1, 2))).all()
                system = data.get("crs") or ("" if in_degrees else crs or "")
                return assemble(name, nodes, links, None if system.endswith(":4326") else system)
            element.clear()
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"The {name} has a node with no {error}. Save it with OSMnx.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"Cannot read {name} ({error}). Export it again.") from None
    return assemble(name, {}, [])
