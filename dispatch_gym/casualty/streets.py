"""The routes between a scenario's places."""

import itertools

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry

SIDE, MISSING_SHARE, JITTER = 41, 0.15, 0.3  # of the generated network; the last two are assumed


class Streets:
    def __init__(self, network: Network, places: Array) -> None:
        from scipy.sparse import csr_array

        self.nodes, _ = network.snap(places)
        graph = network.graph()  # without parallel links
        self.km, self._heads, self._starts = graph.data, graph.indices, graph.indptr
        self._graph_type, count = csr_array, len(places)
        self._keys = (
            np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr)) * graph.shape[0]
            + graph.indices
        )
        self.usual_routes = [
            self.routes_from(start, self.km, range(count)) for start in range(count)
        ]

    def routes_from(self, start: int, km: Array, ends: range | list[int]) -> list[Array]:
        """The links of the shortest route to each of some places."""
        _, before = self._search(km, self.nodes[start])
        routes = []
        for end in ends:
            path = [self.nodes[end]]
            while path[-1] != self.nodes[start]:
                path.append(before[path[-1]])
            nodes = np.array(path, np.int64)
            routes.append(self._keys.searchsorted(nodes[1:] * len(before) + nodes[:-1]))
        return routes

    def shortest(self, km: Array) -> Array:
        """[from place, to place]"""
        return self._search(km, self.nodes)[0][:, self.nodes]

    def _search(self, km: Array, starts: Array) -> tuple[Array, Array]:
        from scipy.sparse.csgraph import dijkstra

        size = len(self._starts) - 1
        graph = self._graph_type((km, self._heads, self._starts), (size, size))
        return dijkstra(graph, indices=starts, return_predecessors=True)


def disrupted(km: Array, rate: float | None, generator: np.random.Generator) -> Array:
    """Each link × (1 + Y), with Y exponential at this rate. The same luck serves every rate."""
    luck = generator.standard_exponential(len(km))
    return km if rate is None else km * (1 + luck / rate)


def generated_network(places: Array) -> Network:
    """An uneven grid of two-way streets around the places, with some missing."""
    generator, middle = np.random.default_rng(2014), (places.min(axis=0) + places.max(axis=0)) / 2
    reach = 1.15 * max(abs(geometry.on_plane(places, middle)).max(), 0.5)
    cells = np.array(list(itertools.product(range(SIDE), repeat=2)))
    km = (cells - SIDE // 2 + generator.uniform(-JITTER, JITTER, cells.shape)) * reach / (SIDE // 2)
    nodes = np.arange(SIDE**2).reshape(SIDE, SIDE)
    links = np.vstack(
        [np.column_stack([own[:-1].ravel(), own[1:].ravel()]) for own in (nodes, nodes.T)]
    )
    links = links[generator.random(len(links)) > MISSING_SHARE]
    links = np.vstack([links, links[:, ::-1]])
    lengths = np.linalg.norm(km[links[:, 0]] - km[links[:, 1]], axis=1)
    return Network(geometry.off_plane(km, middle), links, lengths).connected()
