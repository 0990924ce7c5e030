"""A directed road graph."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import geometry

if TYPE_CHECKING:  # SciPy is slow to import
    from scipy.sparse import csr_array

MAX_NODES = 2_000_000
MAX_LINKS = 10_000_000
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


def check_size(name: str, nodes: int, links: int = 0) -> None:
    """Refuse the file called `name` if it has too many nodes or links."""
    for count, most, what in ((nodes, MAX_NODES, "nodes"), (links, MAX_LINKS, "links")):
        if count > most:
            raise InputError(f"The {name} is over the limit of {most:,} {what}. Cut it down.")
