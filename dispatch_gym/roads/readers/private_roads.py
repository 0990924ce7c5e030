"""Keeping private roads as ways in and out, and never as short cuts."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.roads.network import Network


def without_through_routes(network: Network, is_private: Array) -> Network:
    """Cut each private route between public roads half-way, unless nothing else joins them.

    So every node stays joined to its nearest entrance, and no public route gets shorter.
    """
    from scipy.cluster.hierarchy import DisjointSet
    from scipy.sparse.csgraph import connected_components, dijkstra

    if is_private.all() or not is_private.any():
        return network
    public, private = _only(network, ~is_private), _only(network, is_private)
    _, part = connected_components(public.graph(), directed=False)
    km, _, entrance = dijkstra(
        private.graph(),
        directed=False,
        indices=np.unique(public.links),
        min_only=True,
        return_predecessors=True,
    )
    ends = entrance[network.links]
    is_cut = is_private & (ends[:, 0] != ends[:, 1])
    cuts = np.flatnonzero(is_cut)
    through_km = km[network.links[cuts]].sum(axis=1) + network.km[cuts]

    # The shortest route that joins two parts is kept, with its way back.
    joined, kept = DisjointSet(part[ends[cuts]].ravel().tolist()), set()
    for link in cuts[through_km.argsort(kind="stable")].tolist():
        nodes = frozenset(network.links[link].tolist())
        if nodes in kept or joined.merge(*part[ends[link]].tolist()):
            kept.add(nodes)
            is_cut[link] = False
    return _only(network, ~is_cut)


def _only(network: Network, links: Array) -> Network:
    kph = None if network.kph is None else network.kph[links]
    return Network(network.places, network.links[links], network.km[links], kph)
