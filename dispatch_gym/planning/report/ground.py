"""A city on the page: where its places fall, and its zones, areas and roads as SVG paths."""

import math
from collections.abc import Iterable

import numpy as np

from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.roads.geometry import off_plane, on_plane

WIDTH, MOST_HEIGHT, LEAST_HEIGHT, MARGIN = 800, 640, 360, 18  # about as many pixels
MAX_ROADS = 30_000  # segments; the longest are kept
NEIGHBOURS = 10  # zones, that say whether a point lies among them
REACH = 0.7  # of a zone's cell into empty land, in distances to its neighbours


class Ground:
    """It holds all that no plan changes. North is up, and the frame takes in `also`, if given."""

    def __init__(self, city: City, also: Array | None = None) -> None:
        self.city, self._middle = city, np.median(city.places, axis=0)
        km = on_plane(city.places, self._middle)
        centres = km[: city.call_zones]
        reach = _reach(centres)[:, None]
        framed = [km, centres - reach, centres + reach]
        framed += [] if also is None else [on_plane(also, self._middle)]
        low, high = np.vstack(framed).min(axis=0), np.vstack(framed).max(axis=0)
        self.per_km = float(min((np.array([WIDTH, MOST_HEIGHT]) - 2 * MARGIN) / (high - low)))
        self.width = WIDTH
        self.height = max(round((high - low)[1] * self.per_km) + 2 * MARGIN, LEAST_HEIGHT)
        self._centre = (low + high) / 2
        self.zones = self.points(city.places[: city.call_zones])
        self._draw_cells(reach[:, 0] * self.per_km)
        self.roads = self._roads()

    def points(self, places: Array) -> Array:
        """Longitudes and latitudes as x and y on the page."""
        km = on_plane(places, self._middle) - self._centre
        return km * [self.per_km, -self.per_km] + [self.width / 2, self.height / 2]

    def place(self, x: float, y: float) -> Array:
        """The longitude and latitude of a point on the page."""
        km = np.array([x - self.width / 2, self.height / 2 - y]) / self.per_km
        return off_plane(km + self._centre, self._middle)

    def scale_bar(self) -> tuple[float, float]:
        """A round number of kilometres, and its length on the page."""
        km = round_number(self.width / 6 / self.per_km)
        return km, km * self.per_km

    def _draw_cells(self, reach: Array) -> None:
        """A zone's cell is the land nearest to it. Empty points around them close the cells."""
        from scipy.spatial import KDTree, Voronoi

        count, areas = len(self.zones), self.city.nearest_station
        # Qhull merges points that coincide, and so would leave a zone with no cell.
        zones = self.zones + np.random.default_rng(0).uniform(-1e-3, 1e-3, self.zones.shape)
        turns = np.exp(2j * np.pi * np.arange(8) / 8)
        ring = np.column_stack([turns.real, turns.imag])
        around = (zones[:, None] + 2 * reach[:, None, None] * ring).reshape(-1, 2)
        apart, nearest = KDTree(zones).query(around, list(range(1, min(count, NEIGHBOURS) + 1)))
        bearings = np.sort(np.arctan2(*(zones[nearest] - around[:, None]).T).T)
        widest_gap = np.diff(bearings, append=bearings[:, :1] + 2 * np.pi).max(axis=1)
        # One that has zones on every side would make a hole among them.
        is_empty = (apart > 1.6 * reach[nearest]).all(axis=1) & (widest_gap > 0.75 * np.pi)
        corners = zones.mean(axis=0) + 20 * self.width * ring
        diagram = Voronoi(np.vstack([zones, around[is_empty], corners]))
        self.cells, square_km = [], []
        for zone, region in zip(zones, diagram.point_region[:count], strict=True):
            corners = diagram.vertices[diagram.regions[region]]
            corners = corners[np.arctan2(*(corners - zone).T).argsort()]
            (x, y), (next_x, next_y) = corners.T, np.roll(corners, -1, axis=0).T
            square_km.append(abs(x @ next_y - y @ next_x) / 2 / self.per_km**2)
            self.cells.append(path([corners]) + "Z")
        self.square_km = np.maximum(square_km, 1e-9)
        self.borders = path(
            diagram.vertices[ends]
            for (one, other), ends in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True)
            if max(one, other) < count and areas[one] != areas[other]
        )

    def _roads(self) -> str:
        ends = self.points(self.city.streets)
        size = np.array([self.width, self.height])
        ends = ends[(abs(ends - size / 2) < size).all(axis=2).any(axis=1)]
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        return path(ends[np.sort(np.argsort(-lengths, kind="stable")[:MAX_ROADS])])


def path(lines: Iterable[Array]) -> str:
    """SVG path data for some runs of points."""
    return "".join("M" + " ".join(f"{v:.1f}" for v in line.ravel().tolist()) for line in lines)


def round_number(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= most * (1 + 1e-9))


def _reach(centres: Array) -> Array:
    """By zone, in kilometres. A lone zone far from the rest does not get all the land between."""
    from scipy.spatial import KDTree

    if len(centres) < 2:
        return np.ones(1)
    apart = KDTree(centres).query(centres, min(len(centres), 5))[0][:, 1:].mean(axis=1)
    return REACH * np.clip(apart, 0.05, max(1.5 * np.quantile(apart, 0.9), 0.05))
