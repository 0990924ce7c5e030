"""Zones from the places of calls, and the roads between them."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import Network, geometry

DEFAULT_MAX_ZONES, MAX_ZONES = 250, 1_000
SMALLEST_RADIUS_KM = 0.1  # a zone whose calls are typically this near its middle is not split
FAR_KM, OFF_THE_MAP_KM = 0.5, 2
MAX_STREETS = 40_000


def call_zones(places: Array, side: float | None) -> Array:
    """Group the calls' places, and return the mean place of each group.

    Args:
        places: Each call's longitude and latitude.
        side: In metres, of the cells of a square grid. Each cell with a call is then a zone. By
            default there are up to `DEFAULT_MAX_ZONES`, which are smaller where calls are many.
    """
    middle = np.median(places, axis=0)
    km = geometry.on_plane(places, middle)
    if side is None:
        return geometry.off_plane(np.array([part.mean(axis=0) for part in _split(km)]), middle)
    cells = np.floor(km * 1000 / side) @ np.array([2.0**26, 1])
    _, zone, counts = np.unique(cells, return_inverse=True, return_counts=True)
    if len(counts) > MAX_ZONES:
        raise InputError(
            f"Zones of {side:g} m would number {len(counts):,}, over the limit of {MAX_ZONES:,}. "
            "Raise --zone-metres."
        )
    centres = np.column_stack([np.bincount(zone, axis) / counts for axis in km.T])
    return geometry.off_plane(centres, middle)


def _split(points: Array) -> list[Array]:
    """Again and again, halve the group whose points are in sum farthest from its middle."""

    def scatter(part: Array) -> float:
        variance = part.var(axis=0).sum()
        return float(len(part) * variance) if variance > SMALLEST_RADIUS_KM**2 else 0.0

    parts, scatters = [points], [scatter(points)]
    while len(parts) < DEFAULT_MAX_ZONES and max(scatters) > 0:
        widest = int(np.argmax(scatters))
        part = parts[widest]
        along = part[:, part.var(axis=0).argmax()]
        halves = [part[along < along.mean()], part[along >= along.mean()]]
        parts[widest : widest + 1], scatters[widest : widest + 1] = halves, map(scatter, halves)
    return parts


def distances(places: Array, network: Network | None) -> Array:
    """Kilometres between all places: by road, with a straight stretch at each end, or straight."""
    if network is None:
        return geometry.straight_km(places[:, None], places)
    nodes, off_road = network.snap(places)
    km = network.distances(nodes, nodes) + off_road + off_road[:, None]
    np.fill_diagonal(km, 0)
    return km


def check_coverage(
    network: Network, calls: Array, names: list[str], facilities: Array
) -> list[str]:
    """Refuse roads that do not cover the calls. Returns notes on places that are far from them."""
    _, km = network.snap(calls)
    if np.median(km) > OFF_THE_MAP_KM:
        raise InputError(
            f"The roads do not cover the calls: half are over {np.median(km):,.1f} km from any. "
            "Give the roads of this area, or leave out --roads."
        )
    notes = [
        f"Calls are a median {np.median(km) * 1000:.0f} m from a road node, and "
        f"{np.count_nonzero(km > FAR_KM):,} are over {FAR_KM * 1000:.0f} m."
    ]
    for name, away in zip(names, network.snap(facilities)[1], strict=True):
        if away > FAR_KM:
            notes.append(f"{name} is {away:.1f} km from the roads.")
    return notes


def streets(network: Network | None) -> Array:
    """The two ends of each street to draw on a map. If there are too many, the longest are kept."""
    if network is None:
        return np.zeros((0, 2, 2), np.float32)
    ends = network.places[np.unique(np.sort(network.links, axis=1), axis=0)]
    longest = np.argsort(-geometry.straight_km(ends[:, 0], ends[:, 1]))[:MAX_STREETS]
    return ends[longest].astype(np.float32)
