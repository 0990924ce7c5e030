"""A directed road graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry, speeds

if TYPE_CHECKING:  # SciPy is slow to import
    from scipy.sparse import csr_array

NodeId = TypeVar("NodeId")

MAX_NODES = 2_000_000
_DISTANCES_AT_ONCE = 20_000_000
_SHORTEST_KM = 1e-9  # a sparse matrix would lose a link of no length


@dataclass(frozen=True, eq=False)
class Network:
    """Roads, as nodes joined by one-way links. A two-way street is two links.

    Attributes:
        places: Each node's longitude and latitude in degrees, with shape (nodes, 2).
        links: The indices of the nodes that each link runs from and to, with shape (links, 2).
        km: Each link's length in kilometres.
        kph: Each link's speed limit in km/h, or the usual speed on its class of road. None if the
            file tells neither.
    """

    places: Array
    links: Array
    km: Array
    kph: Array | None = None

    def connected(self) -> "Network":
        """Cut the network down to its largest strongly connected part.

        Returns:
            A network in which every node can be reached from every other, numbered afresh.
        """
        from scipy.sparse.csgraph import connected_components

        _, part = connected_components(self.graph(), connection="strong")
        kept = part == np.bincount(part).argmax()
        inside = kept[self.links].all(axis=1)
        links = (kept.cumsum() - 1)[self.links[inside]]
        kph = None if self.kph is None else self.kph[inside]
        return Network(self.places[kept], links, self.km[inside], kph)

    def snap(self, places: Array) -> tuple[Array, Array]:
        """Find the node nearest to each place.

        Args:
            places: Rows of longitude and latitude, in degrees.

        Returns:
            The index of each place's nearest node, and the straight kilometres to it.
        """
        return geometry.nearest(np.asarray(places, float), self.places)

    def distances(self, starts: Array, ends: Array) -> Array:
        """Measure the shortest routes between nodes.

        Args:
            starts: The indices of the nodes to start from.
            ends: The indices of the nodes to reach.

        Returns:
            Kilometres, with a row for each start and a column for each end. Infinity means that
            there is no route.
        """
        from scipy.sparse.csgraph import dijkstra

        graph, batch = self.graph(), max(_DISTANCES_AT_ONCE // len(self.places), 1)
        batches = (starts[first : first + batch] for first in range(0, len(starts), batch))
        return np.vstack([dijkstra(graph, indices=some)[:, ends] for some in batches])

    def graph(self, km: Array | None = None) -> "csr_array":
        """The links as a SciPy matrix, with other lengths if given.

        Of parallel links, only the shortest is kept.
        """
        from scipy.sparse import csr_array

        km, nodes = self.km if km is None else km, len(self.places)
        order = km.argsort(kind="stable")
        _, first = np.unique(self.links[order] @ np.array([nodes, 1]), return_index=True)
        kept = order[first]
        ends = tuple(self.links[kept].T.astype(np.int32))
        return csr_array((np.maximum(km[kept], _SHORTEST_KM), ends), (nodes, nodes))


def check_size(nodes: int, name: str) -> None:
    """Refuse the file called `name` if it has too many nodes."""
    if nodes > MAX_NODES:
        raise InputError(f"The {name} is over the limit of {MAX_NODES:,} nodes. Cut it down.")


def assemble(
    name: str,
    nodes: Mapping[NodeId, tuple[float, float]],
    links: Sequence[tuple[NodeId, NodeId, float, float]],
    crs: str | None = None,
) -> Network:
    """Check what a reader found, and make a network of it.

    Args:
        name: What errors call the file.
        nodes: Each node's x and y, by its id.
        links: Each link's two nodes, its metres and its km/h. With NaN metres it is a straight
            line, and with NaN km/h it gets the median.
        crs: The nodes' coordinate system, unless they are in degrees.
    """
    if not links:
        raise InputError(f"The {name} has no roads. Export a network that cars can drive.")
    number = {node: index for index, node in enumerate(nodes)}
    try:
        ends = np.array([(number[start], number[end]) for start, end, _, _ in links])
    except KeyError as error:
        raise InputError(
            f"The {name} has a link to node {error}, which it lacks. Add it."
        ) from None
    places = np.array(list(nodes.values()), float)
    places = geometry.to_degrees(places, crs) if crs else places
    if not (on_globe := geometry.is_on_globe(places)).all():
        raise InputError(
            f"The {name} has nodes, such as {list(nodes)[on_globe.argmin()]!r}, that are not "
            "longitude and latitude. Correct them, or if they are projected give --crs."
        )
    km = np.array([metres for _, _, metres, _ in links]) / 1000
    if (km < 0).any() or np.isinf(km).any():
        raise InputError(f"The {name} has a negative or infinite length. Correct it.")
    straight = geometry.straight_km(places[ends[:, 0]], places[ends[:, 1]])
    kph = speeds.completed(np.array([kph for _, _, _, kph in links]))
    return Network(places, ends, np.where(np.isnan(km), straight, km), kph)
