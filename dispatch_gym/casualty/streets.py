"""The road network of a scenario: its shortest routes, its disruption, and a generated one."""

import itertools
from collections.abc import Iterable

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry

# The generated network. Its shape is assumed.
GRID_SIDE = 41  # junctions
MISSING_SHARE = 0.15  # of its streets
JITTER = 0.3  # the most that a junction is out of line, in blocks
GRID_SEED = 2014


class Streets:
    """A road network with a scenario's places on it. A route is an array of link numbers.

    Attributes:
        nodes: [place]: the nearest node.
        km: [link]: the length before any disruption.
        undisrupted_routes: [from place][to place]: the shortest route by those lengths.
    """

    def __init__(self, network: Network, places: Array) -> None:
        self.nodes, _ = network.snap(places)
        self._graph = network.graph()  # sparse, with no parallel links
        self.km = self._graph.data
        node_count = self._graph.shape[0]
        tails = np.repeat(np.arange(node_count), np.diff(self._graph.indptr))
        self._link_keys = tails * node_count + self._graph.indices  # sorted, as the links are
        every_place = range(len(places))
        self.undisrupted_routes = [
            self.routes_from(start, self.km, every_place) for start in every_place
        ]

    def routes_from(self, start: int, km: Array, ends: Iterable[int]) -> list[Array]:
        """The shortest route from one place to each of some others, if links have these lengths."""
        _, predecessors = self._dijkstra(km, self.nodes[start])
        routes = []
        for end in ends:
            backwards = [self.nodes[end]]
            while backwards[-1] != self.nodes[start]:
                backwards.append(predecessors[backwards[-1]])
            nodes = np.array(backwards, np.int64)
            routes.append(self._link_keys.searchsorted(nodes[1:] * len(predecessors) + nodes[:-1]))
        return routes

    def shortest_km(self, km: Array) -> Array:
        """[from place, to place]: the shortest distance, if links have these lengths."""
        distances, _ = self._dijkstra(km, self.nodes)
        return distances[:, self.nodes]

    def _dijkstra(self, km: Array, starts: Array) -> tuple[Array, Array]:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        graph = csr_array((km, self._graph.indices, self._graph.indptr), self._graph.shape)
        return dijkstra(graph, indices=starts, return_predecessors=True)


def disrupted(km: Array, rate: float | None, generator: np.random.Generator) -> Array:
    """Multiply each link's length by 1 + Y, with Y ~ Exp(rate) (Wilson and others, 2014, §3.1).

    A rate of None means no disruption. Every rate uses the same draws, so that runs are paired.
    """
    draws = generator.standard_exponential(len(km))
    return km if rate is None else km * (1 + draws / rate)


def generated_network(places: Array) -> Network:
    """An uneven grid of two-way streets, some missing, around places given in degrees."""
    generator = np.random.default_rng(GRID_SEED)
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    reach_km = 1.15 * max(abs(geometry.on_plane(places, middle)).max(), 0.5)
    half = GRID_SIDE // 2
    cells = np.array(list(itertools.product(range(GRID_SIDE), repeat=2)))
    points = (cells - half + generator.uniform(-JITTER, JITTER, cells.shape)) * reach_km / half
    nodes = np.arange(GRID_SIDE**2).reshape(GRID_SIDE, GRID_SIDE)
    links = np.vstack(
        [np.column_stack([lines[:-1].ravel(), lines[1:].ravel()]) for lines in (nodes, nodes.T)]
    )
    links = links[generator.random(len(links)) > MISSING_SHARE]
    links = np.vstack([links, links[:, ::-1]])
    km = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    return Network(geometry.off_plane(points, middle), links, km).connected()
