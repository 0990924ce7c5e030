"""The road network of a scenario: the routes between its places, and its disruption."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry


class Spans(NamedTuple):
    """Where each pair of places lies on a network. Each field is [from place, to place].

    A pair's span depends on those two places alone, so that no place moves another.
    """

    starts: Array  # the node at which the route starts
    ends: Array
    scale: Array  # what the route's length is multiplied by


def nearest_spans(network: Network, places: Array) -> Spans:
    """Put each place at its nearest node.

    Two places that share a node are still as far apart as a straight line, along a link from it.
    """
    nodes, _ = network.snap(places)
    starts, ends = np.meshgrid(nodes, nodes, indexing="ij")
    scale, apart = np.ones(starts.shape), geometry.straight_km(places[:, None], places)
    sharing = (starts == ends) & (apart > 0)
    for node in np.unique(starts[sharing]):
        leaving = np.flatnonzero((network.links[:, 0] == node) & (network.links[:, 1] != node))
        pairs, neighbour = sharing & (starts == node), network.links[leaving[0], 1]
        ends[pairs] = neighbour
        scale[pairs] = apart[pairs] / network.distances(np.array([node]), np.array([neighbour]))[0]
    return Spans(starts, ends, scale)


class Streets:
    """A road network with a scenario's places on it. A route is an array of link numbers.

    Attributes:
        spans: Where the places are. By default each is at its nearest node.
        km: [link]: the length before any disruption.
        undisrupted_routes: [from place][to place]: the shortest route by those lengths.
    """

    def __init__(self, network: Network, places: Array, spans: Spans | None = None) -> None:
        self.spans = spans or nearest_spans(network, places)
        self._graph = network.graph()  # sparse, with no parallel links
        self.km = self._graph.data
        node_count = self._graph.shape[0]
        tails = np.repeat(np.arange(node_count), np.diff(self._graph.indptr))
        self._link_keys = tails * node_count + self._graph.indices  # sorted, as the links are
        self._start_nodes = np.unique(self.spans.starts)
        self._start_rows = self._start_nodes.searchsorted(self.spans.starts)
        _, predecessors = self._dijkstra(self.km, self._start_nodes)
        self.undisrupted_routes = [
            [self._traced(start, end, predecessors[row]) for end, row in enumerate(rows)]
            for start, rows in enumerate(self._start_rows)
        ]

    def route(self, start: int, end: int, km: Array) -> Array:
        """The shortest route from one place to another, if links have these lengths."""
        _, predecessors = self._dijkstra(km, self.spans.starts[start, end])
        return self._traced(start, end, predecessors)

    def shortest_km(self, km: Array) -> Array:
        """[from place, to place]: the shortest distance, if links have these lengths."""
        distances, _ = self._dijkstra(km, self._start_nodes)
        return distances[self._start_rows, self.spans.ends] * self.spans.scale

    def _traced(self, start: int, end: int, predecessors: Array) -> Array:
        first, backwards = self.spans.starts[start, end], [self.spans.ends[start, end]]
        while backwards[-1] != first:
            backwards.append(predecessors[backwards[-1]])
        nodes = np.array(backwards, np.int64)
        return self._link_keys.searchsorted(nodes[1:] * len(predecessors) + nodes[:-1])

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
