"""The fastest routes through a network, and the time that they spend on each class of road."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads.network import Network

ROAD_CLASSES = ("local roads", "main roads", "fast roads")
TOP_KPH = (50, 80)  # of each class but the last
_NODES_AT_ONCE = 4_000_000  # over all the starts of a batch


def fastest_routes(network: Network, nodes: Array) -> tuple[Array, Array]:
    """Measure the routes between nodes that are fastest at the speed limits.

    Args:
        network: Roads whose `kph` is known.
        nodes: The indices of the nodes to start from and to reach.

    Returns:
        The routes' kilometres, as [from, to], and their minutes on each of `ROAD_CLASSES`, as
        [class, from, to]. Infinity means that there is no route.
    """
    from scipy.sparse.csgraph import dijkstra

    if network.kph is None:
        raise InputError("The roads have no speeds. Give each a speed limit or a class of road.")
    nodes, count = np.asarray(nodes, int), len(network.places)
    minutes = 60 * network.km / network.kph
    # Of parallel links the fastest is driven. These are in order of their ends, then their starts.
    order = minutes.argsort(kind="stable")
    keys, first = np.unique(network.links[order] @ np.array([1, count]), return_index=True)
    driven = order[first]
    amounts = np.zeros((len(driven), 1 + len(ROAD_CLASSES)))  # km, then minutes by class
    amounts[:, 0] = network.km[driven]
    road_class = np.searchsorted(TOP_KPH, network.kph[driven])
    amounts[np.arange(len(driven)), 1 + road_class] = minutes[driven]

    totals = np.zeros((amounts.shape[1], len(nodes), len(nodes)))
    graph, batch = network.graph(minutes), max(_NODES_AT_ONCE // count, 1)
    for row in range(0, len(nodes), batch):
        times, before = dijkstra(graph, indices=nodes[row : row + batch], return_predecessors=True)
        link_into = keys.searchsorted(np.arange(count) * count + before)
        sums = _summed_back(before, link_into, amounts, nodes)
        sums[np.isinf(times[:, nodes])] = np.inf
        totals[:, row : row + batch] = np.moveaxis(sums, -1, 0)
    return totals[0], totals[1:]


def _summed_back(before: Array, link_into: Array, amounts: Array, ends: Array) -> Array:
    """Walk all routes back from their ends together, and sum their links' amounts.

    `before` and `link_into` are [start, node]: the node and the link by which a route gets there.
    The result is [start, end, amount].
    """
    starts, count = before.shape
    before, link_into = before.ravel(), link_into.ravel()
    offsets = np.repeat(np.arange(starts) * count, len(ends))
    at = offsets + np.tile(ends, starts)
    routes: Array = np.arange(len(at))
    sums = np.zeros((len(at), amounts.shape[1]))
    so_far: Array = sums.copy()
    while len(routes):
        previous = before[at]
        if (is_back := previous < 0).any():
            sums[routes[is_back]] = so_far[is_back]
            going = np.flatnonzero(~is_back)
            routes, offsets, at, previous, so_far = (
                values.take(going, axis=0) for values in (routes, offsets, at, previous, so_far)
            )
        so_far += amounts.take(link_into[at], axis=0)
        at = offsets + previous
    return sums.reshape(starts, len(ends), -1)
