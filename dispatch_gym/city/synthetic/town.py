"""A small synthetic town. Nothing in it is measured."""

import functools
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit import durations, zones
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, DAY, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry

NAME = "Synthetic town"
CENTRE = np.array([-30.0, 40.0])  # in the Atlantic, so that no one takes it for a real place
COLUMNS, ROWS, BLOCK_KM = 21, 15, 0.6
RIVER, BRIDGES = 12, (2, 8, 13)  # the column that it runs east of, and rows
STATIONS = {  # kilometres east and north of the centre
    "Central": (-0.6, 0.0),
    "West": (-4.2, 0.6),
    "North": (-1.2, 3.0),
    "South": (-1.8, -3.0),
    "Bridge": (2.4, 0.6),
    "East": (4.2, -1.8),
}
HOSPITALS = {"General": (0.0, 1.2), "Eastside": (3.6, -0.6)}
CALLS_A_DAY, LOGGED_DAYS = 70, 14


class Town(NamedTuple):
    """The town's model, and the roads that its distances were measured on."""

    city: City
    roads: Network


@functools.cache
def town() -> Town:
    """The town, which is the same on every call."""
    roads, generator = _roads(), np.random.default_rng(2011)
    column, row = np.divmod(np.arange(len(roads.places)), ROWS)
    centres = roads.places[(column % 2 == 1) & (row % 2 == 1)]
    sites = geometry.off_plane(np.array([*STATIONS.values(), *HOSPITALS.values()]), CENTRE)
    places, km = np.vstack([centres, sites]), geometry.on_plane(centres, CENTRE)

    def hotspot(east: float, north: float, width: float) -> Array:
        return np.exp(-((km - [east, north]) ** 2).sum(axis=1) / (2 * width**2))

    daytime = (1 - np.cos((np.arange(24)[:, None] - 3) * np.pi / 12)) / 2
    weights = 0.08 + hotspot(-1, 0, 1.5) * (0.3 + 1.4 * daytime) + 0.6 * hotspot(4, -1.5, 1.2)
    demand = np.pad(weights * (1 + daytime / 2), ((0, 0), (0, len(sites))))
    demand *= CALLS_A_DAY / demand.sum()

    calls = np.zeros(CALLS_A_DAY * LOGGED_DAYS, CALL)
    cells = generator.choice(demand.size, len(calls), p=demand.ravel() / CALLS_A_DAY)
    hour, calls["zone"] = np.divmod(cells, len(places))
    days = generator.integers(LOGGED_DAYS, size=len(calls))
    calls["minute"] = days * DAY + (hour + generator.random(len(calls))) * 60
    calls["priority"], calls["response"] = generator.random(len(calls)) < 0.5, np.nan
    for name in (*durations.DEFAULT_MEDIANS, "transport"):
        calls[name] = durations.default_values(name, generator, len(calls))
    city = City(
        name=NAME,
        places=places,
        km=zones.distances(places, roads).astype(np.float32),
        demand=demand,
        calls=np.sort(calls, order="minute"),
        streets=zones.streets(roads),
        stations=list(STATIONS),
        hospitals=list(HOSPITALS),
        station_shares=[3, 1, 1, 1, 1, 1],
        on_duty=[6] * 8 + [8] * 14 + [6] * 2,
        priorities=[Priority("1", ["1"], 10, 1.1), Priority("2", ["2"], 15, 1.4)],
        transport_extra=0.0,
        log_options=LogOptions(),
        provenance=[Provenance("everything", "assumed", "the town is synthetic")],
    )
    return Town(city, roads)


def _roads() -> Network:
    """A grid of two-way streets, cut by a river."""
    nodes = np.arange(COLUMNS * ROWS).reshape(COLUMNS, ROWS)
    across = np.stack([nodes[:-1], nodes[1:]], axis=-1)
    is_open = np.ones(across.shape[:2], bool)
    is_open[RIVER] = np.isin(np.arange(ROWS), BRIDGES)
    links = np.vstack([across[is_open], np.stack([nodes[:, :-1], nodes[:, 1:]], -1).reshape(-1, 2)])
    blocks = np.column_stack(np.divmod(nodes.ravel(), ROWS)) - [COLUMNS // 2, ROWS // 2]
    links = np.vstack([links, links[:, ::-1]])
    places = geometry.off_plane(blocks * BLOCK_KM, CENTRE)
    return Network(places, links, np.full(len(links), BLOCK_KM))
