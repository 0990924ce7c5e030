"""A directed road graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry

MAX_NODES = 2_000_000
_DISTANCES_AT_ONCE = 20_000_000
_SHORTEST_KM = 1e-9  # a sparse matrix would lose a link of no length


@dataclass(frozen=True, eq=False)
class Network:
    places: Array  # [node]: longitude, latitude
    links: Array  # [link]: from node, to node. A two-way street is two links.
    km: Array  # [link]

    def connected(self) -> "Network":
        """The largest part in which every node can be reached from every other."""
        from scipy.sparse.csgraph import connected_components

        _, part = connected_components(self.graph(), connection="strong")
        kept = part == np.bincount(part).argmax()
        inside = kept[self.links].all(axis=1)
        return Network(self.places[kept], (kept.cumsum() - 1)[self.links[inside]], self.km[inside])

    def snap(self, places: Array) -> tuple[Array, Array]:
        """Each place's nearest node, and the kilometres to it."""
        return geometry.nearest(np.asarray(places, float), self.places)

    def distances(self, starts: Array, ends: Array) -> Array:
        """[start, end]: kilometres by the shortest route."""
        from scipy.sparse.csgraph import dijkstra

        graph, batch = self.graph(), max(_DISTANCES_AT_ONCE // len(self.places), 1)
        batches = (starts[first : first + batch] for first in range(0, len(starts), batch))
        return np.vstack([dijkstra(graph, indices=some)[:, ends] for some in batches])

    def graph(self, km: Array | None = None) -> Any:
        """As a SciPy matrix, with other lengths if given. The shortest parallel link counts."""
        from scipy.sparse import csr_array

        km, nodes = self.km if km is None else km, len(self.places)
        order = km.argsort(kind="stable")
        _, first = np.unique(self.links[order] @ np.array([nodes, 1]), return_index=True)
        kept = order[first]
        ends = tuple(self.links[kept].T.astype(np.int32))
        return csr_array((np.maximum(km[kept], _SHORTEST_KM), ends), (nodes, nodes))


def check_size(nodes: int, name: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"The {name} is over the limit of {MAX_NODES:,} nodes. Cut it down.")


def assemble(
    name: str, nodes: dict[Any, Any], links: list[tuple[Any, Any, float]], crs: str | None = None
) -> Network:
    """From each node's x and y by id, and each link's ids and metres. NaN metres are straight."""
    if not links:
        raise InputError(f"The {name} has no roads. Export a network that cars can drive.")
    number = {node: index for index, node in enumerate(nodes)}
    try:
        ends = np.array([(number[start], number[end]) for start, end, _ in links])
    except KeyError as error:
        raise InputError(
            f"The {name} has a link to node {error}, which it lacks. Add it."
        ) from None
    places = np.array(list(nodes.values()), float)
    places = geometry.to_degrees(places, crs) if crs else places
    if not (abs(places) <= [180, 90]).all():
        raise InputError(
            f"The {name} has nodes that are not longitude and latitude. If they are projected, "
            "give --crs."
        )
    km = np.array([metres for _, _, metres in links]) / 1000
    if (km < 0).any() or np.isinf(km).any():
        raise InputError(f"The {name} has a negative or infinite length. Correct it.")
    straight = geometry.straight_km(places[ends[:, 0]], places[ends[:, 1]])
    return Network(places, ends, np.where(np.isnan(km), straight, km))
