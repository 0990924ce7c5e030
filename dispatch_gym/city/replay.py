"""A city's map for the report's replay: its zones, its streets, and the routes that units drive."""

from typing import Any

import numpy as np

from dispatch_gym.ambulance.viewer.replay import SIDE, Journeys
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network
from dispatch_gym.roads.geometry import on_plane, straight_km


def city_map(city: City, pairs: Journeys) -> dict[str, Any]:
    """The zones, the streets and the route between each pair of zones, in the replay's pixels."""
    middle = (city.places.min(axis=0) + city.places.max(axis=0)) / 2
    scale = 0.47 * SIDE / max(abs(on_plane(city.places, middle)).max(), 0.1)

    def points(places: Array) -> Array:
        return np.rint(on_plane(places, middle) * [scale, -scale] + SIDE / 2).astype(int)

    routes = {
        f"{a}-{b}": points(way).ravel().tolist()
        for (a, b), way in _along_streets(city, pairs).items()
    }
    streets = points(city.streets).reshape(-1, 4).tolist()
    return {"zones": points(city.places).tolist(), "streets": streets, "routes": routes}


def _along_streets(city: City, pairs: Journeys) -> dict[tuple[int, int], Array]:
    """The places along each pair's shortest route. A pair with no route is left out.

    The routes are only for drawing, since the map's streets have no direction.
    """
    from scipy.sparse.csgraph import dijkstra

    if not len(city.streets) or not pairs:
        return {}
    places, ends = np.unique(city.streets.reshape(-1, 2).astype(float), axis=0, return_inverse=True)
    links = ends.reshape(-1, 2)
    network = Network(places, links, straight_km(places[links[:, 0]], places[links[:, 1]]))
    nodes, graph, routes = network.snap(city.places)[0], network.graph(), {}
    searched, predecessors = None, np.zeros(0, int)
    for start, end in sorted(pairs):
        if start != searched:
            _, predecessors = dijkstra(graph, False, nodes[start], return_predecessors=True)
            searched = start
        path = [nodes[end]]
        while predecessors[path[-1]] >= 0:
            path.append(predecessors[path[-1]])
        if path[-1] == nodes[start]:
            way = places[path[::-1][:: len(path) // 40 + 1]]
            routes[start, end] = np.vstack([city.places[start], way, city.places[end]])
    return routes
