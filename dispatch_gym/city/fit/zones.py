"""Zones, the distances between them, and demand by zone and hour."""

import numpy as np

from dispatch_gym.city.types import DAY
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import Network, geometry

DEFAULT_MAX_ZONES, MAX_ZONES = 250, 1_000
ZONE_METRES = (
    250,
    350,
    500,
    700,
    1_000,
    1_500,
    2_000,
    3_000,
    5_000,
    10_000,
    30_000,
    100_000,
    10**7,
)
FAR_KM, OFF_THE_MAP_KM = 0.5, 2
MAX_STREETS = 40_000
BUSY_DAY_CALLS = 10


def call_zones(places: Array, side: float | None) -> tuple[Array, Array, float]:
    """Group the calls' places into the cells of a square grid. Each cell with a call is a zone.

    Args:
        places: Each call's longitude and latitude.
        side: Of a cell, in metres. By default the smallest that gives `DEFAULT_MAX_ZONES` or fewer.

    Returns:
        Each call's zone, the mean place of each zone's calls, and the side.
    """
    middle = np.median(places, axis=0)
    km = geometry.on_plane(places, middle)
    for metres in (side,) if side else ZONE_METRES:
        cells = np.floor(km * 1000 / metres) @ np.array([2.0**26, 1])
        _, zone, counts = np.unique(cells, return_inverse=True, return_counts=True)
        if len(counts) <= DEFAULT_MAX_ZONES:
            break
    if len(counts) > MAX_ZONES:
        raise InputError(
            f"Zones of {metres:g} m would number {len(counts):,}, over the limit of {MAX_ZONES:,}. "
            "Raise --zone-metres."
        )
    centres = np.column_stack([np.bincount(zone, axis) / counts for axis in km.T])
    return zone, geometry.off_plane(centres, middle), metres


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


def hourly_demand(calls: Array, zones: int) -> Array:
    """[hour, zone]: calls an hour.

    A log has few calls for each zone and hour, so each hour borrows from its neighbours, and its
    shares are shrunk towards those of the whole day.
    """
    call_hours = (calls["minute"] // 60).astype(int)
    covered = np.arange(call_hours.min(), call_hours.max() + 1)
    days, calls_a_day = np.unique(calls["minute"] // DAY, return_counts=True)
    if np.median(calls_a_day) >= BUSY_DAY_CALLS:  # then a day with none is a gap in the log
        covered = covered[np.isin(covered // 24, days)]
    counts = np.zeros((24, zones))
    np.add.at(counts, (call_hours % 24, calls["zone"]), 1)
    counts, hours = smoothed(counts), smoothed(np.bincount(covered % 24, minlength=24))
    rates = np.where(
        hours > 0, counts.sum(axis=1) / np.maximum(hours, 0.25), len(calls) / len(covered)
    )
    shares = counts + counts.sum(axis=0) / len(calls) * np.count_nonzero(counts.any(axis=0))
    return rates[:, None] * shares / shares.sum(axis=1, keepdims=True)


def smoothed(by_hour: Array) -> Array:
    """Average each hour with its two neighbours, round the clock, with weights 1, 2 and 1."""
    return (np.roll(by_hour, 1, axis=0) + 2 * by_hour + np.roll(by_hour, -1, axis=0)) / 4
