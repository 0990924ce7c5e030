"""Synthetic towns, and the plan of the default one. Nothing in them is measured."""

import functools
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit import durations, zones
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, DAY, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.roads import Network, geometry

CENTRE = np.array([-30.0, 40.0])  # in the Atlantic, so that no one takes it for a real place
BLOCK_KM, LOGGED_DAYS = 0.6, 14
BACKGROUND = 0.08  # the weight of a zone that is far from every hot spot

Point = tuple[float, float]  # kilometres east and north of the centre


class HotSpot(NamedTuple):
    """A place around which calls gather."""

    point: Point
    width: float  # the standard deviation, in kilometres
    at_night: float  # its weight at 03:00
    by_day: float  # what is added to that by 15:00


class TownPlan(NamedTuple):
    """All that decides a town."""

    name: str
    seed: int  # of its log
    columns: int  # of street corners
    rows: int
    river: int  # the column that it runs east of
    bridges: tuple[int, ...]  # rows
    hot_spots: tuple[HotSpot, ...]
    calls_a_day: float
    swing: float  # the rise in all zones' calls from 03:00 to 15:00, besides the hot spots' own
    stations: dict[str, Point]
    hospitals: dict[str, Point]
    station_shares: list[float]
    on_duty: list[int]


DEFAULT_PLAN = TownPlan(
    name="Synthetic town",
    seed=2011,
    columns=21,
    rows=15,
    river=12,
    bridges=(2, 8, 13),
    hot_spots=(HotSpot((-1, 0), 1.5, 0.3, 1.4), HotSpot((4, -1.5), 1.2, 0.6, 0)),
    calls_a_day=70,
    swing=0.5,
    stations={
        "Central": (-0.6, 0.0),
        "West": (-4.2, 0.6),
        "North": (-1.2, 3.0),
        "South": (-1.8, -3.0),
        "Bridge": (2.4, 0.6),
        "East": (4.2, -1.8),
    },
    hospitals={"General": (0.0, 1.2), "Eastside": (3.6, -0.6)},
    station_shares=[3, 1, 1, 1, 1, 1],
    on_duty=[6] * 8 + [8] * 14 + [6] * 2,
)


class Town(NamedTuple):
    """The town's model, and the roads that its distances were measured on."""

    city: City
    roads: Network


@functools.cache
def town() -> Town:
    """The default town, which is the same on every call."""
    return build(DEFAULT_PLAN)


def build(plan: TownPlan) -> Town:
    """Lay out the plan's streets and zones, and draw a log of calls."""
    roads, generator = _roads(plan), np.random.default_rng(plan.seed)
    column, row = np.divmod(np.arange(len(roads.places)), plan.rows)
    centres = roads.places[(column % 2 == 1) & (row % 2 == 1)]
    points = np.array([*plan.stations.values(), *plan.hospitals.values()])
    sites = geometry.off_plane(points, CENTRE)
    places = np.vstack([centres, sites])
    weights = hourly_weights(plan.hot_spots, plan.swing, geometry.on_plane(centres, CENTRE))
    demand = np.pad(weights, ((0, 0), (0, len(sites))))
    demand *= plan.calls_a_day / demand.sum()

    calls = np.zeros(round(plan.calls_a_day * LOGGED_DAYS), CALL)
    cells = generator.choice(demand.size, len(calls), p=demand.ravel() / plan.calls_a_day)
    hour, calls["zone"] = np.divmod(cells, len(places))
    days = generator.integers(LOGGED_DAYS, size=len(calls))
    calls["minute"] = days * DAY + (hour + generator.random(len(calls))) * 60
    calls["priority"], calls["response"] = generator.random(len(calls)) < 0.5, np.nan
    for name in (*durations.DEFAULT_MEDIANS, "transport"):
        calls[name] = durations.default_values(name, generator, len(calls))
    city = City.plain(
        name=plan.name,
        places=places,
        km=zones.distances(places, roads).astype(np.float32),
        demand=demand,
        calls=np.sort(calls, order="minute"),
        streets=zones.streets(roads),
        stations=list(plan.stations),
        hospitals=list(plan.hospitals),
        station_shares=plan.station_shares,
        on_duty=plan.on_duty,
        priorities=[Priority("1", ["1"], 10, 1.1), Priority("2", ["2"], 15, 1.4)],
        transport_extra=0.0,
        log_options=LogOptions(),
        provenance=[Provenance("everything", "assumed", "the town is synthetic")],
    )
    return Town(city, roads)


def hourly_weights(hot_spots: tuple[HotSpot, ...], swing: float, points: Array) -> Array:
    """How likely a call is, as [hour, point], on no particular scale."""
    daytime = (1 - np.cos((np.arange(24)[:, None] - 3) * np.pi / 12)) / 2
    weights = np.full((24, len(points)), BACKGROUND)
    for point, width, at_night, by_day in hot_spots:
        nearness = np.exp(-((points - point) ** 2).sum(axis=1) / (2 * width**2))
        weights += nearness * (at_night + by_day * daytime)
    return weights * (1 + daytime * swing)


def _roads(plan: TownPlan) -> Network:
    """A grid of two-way streets, cut by a river."""
    columns, rows = plan.columns, plan.rows
    nodes = np.arange(columns * rows).reshape(columns, rows)
    across = np.stack([nodes[:-1], nodes[1:]], axis=-1)
    is_open = np.ones(across.shape[:2], bool)
    is_open[plan.river] = np.isin(np.arange(rows), plan.bridges)
    links = np.vstack([across[is_open], np.stack([nodes[:, :-1], nodes[:, 1:]], -1).reshape(-1, 2)])
    blocks = np.column_stack(np.divmod(nodes.ravel(), rows)) - [columns // 2, rows // 2]
    links = np.vstack([links, links[:, ::-1]])
    places = geometry.off_plane(blocks * BLOCK_KM, CENTRE)
    return Network(places, links, np.full(len(links), BLOCK_KM))
