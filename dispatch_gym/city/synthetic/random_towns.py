"""Towns that are drawn from a seed, and named as in `random:seed=3,km=18,stations=8,calls=90`.

A name's town must never change, since the benchmark's tasks are in such towns.
"""

import functools
import math

import numpy as np

from dispatch_gym.city.synthetic.town import BLOCK_KM, HotSpot, TownPlan, build, hourly_weights
from dispatch_gym.city.types import City
from dispatch_gym.core import validation
from dispatch_gym.core.settings import arguments_in
from dispatch_gym.core.types import Array

RANDOM = "random"
DEPTH = 0.7  # from north to south, as a share of the width
JOBS_A_DAY = 26  # that one unit could do without a pause
SPARE_UNITS = 3.2  # at the peak, for each square root of the mean number that are busy
NIGHT_SHARE = 0.75  # of the peak fleet
CLUSTERING_ROUNDS = 20
DEFAULTS = {"seed": None, "km": 12, "stations": 6, "calls": 70, "swing": 0.5}


@functools.lru_cache(maxsize=32)
def random_town(name: str) -> City:
    """The town of a name. `km` is its width, and `calls` are those of a day."""
    given = arguments_in(name, DEFAULTS)
    plan = _draw_plan(
        seed=validation.whole_number("A random town's seed", given["seed"], 0),
        km=validation.number("A random town's km", given["km"], 5, 40),
        stations=validation.whole_number("A random town's stations", given["stations"], 2, 30),
        calls=validation.number("A random town's calls", given["calls"], 5, 2_000),
        swing=validation.number("A random town's swing", given["swing"], -1, 100),
    )
    return build(plan).city


def _draw_plan(seed: int, km: float, stations: int, calls: float, swing: float) -> TownPlan:
    uniform = np.random.default_rng([seed, 1]).uniform
    half = np.array([km, DEPTH * km]) / 2
    columns, rows = (2 * round(reach / BLOCK_KM) + 1 for reach in half)
    hot_spots = tuple(
        HotSpot(
            tuple(uniform(-0.8, 0.8, 2) * half), km * uniform(0.06, 0.15), *uniform(0, [1, 1.5])
        )
        for _ in range(int(uniform(2, 5)))
    )
    points = uniform(-1, 1, (2_000, 2)) * half
    weights = hourly_weights(hot_spots, swing, points).sum(axis=0)
    # Stations are spread more evenly than the calls, as they are where every area must be reached.
    sites, nearest = _cluster(points, np.sqrt(weights), stations)
    hospitals, _ = _cluster(points, weights**2, 1 + stations // 5)
    busy = calls / JOBS_A_DAY
    peak = round(busy + SPARE_UNITS * math.sqrt(busy))
    night = round(NIGHT_SHARE * peak)
    return TownPlan(
        name=f"Random town {seed}",
        seed=seed,
        columns=columns,
        rows=rows,
        river=int(uniform(0.3, 0.7) * columns),
        bridges=tuple((uniform(0, 1, 3) * rows).astype(int).tolist()),
        hot_spots=hot_spots,
        calls_a_day=calls,
        swing=swing,
        stations={f"Station {n}": (east, north) for n, (east, north) in enumerate(sites, 1)},
        hospitals={f"Hospital {n}": (east, north) for n, (east, north) in enumerate(hospitals, 1)},
        station_shares=np.bincount(nearest, weights, stations).tolist(),
        on_duty=[night] * 8 + [peak] * 14 + [night] * 2,
    )


def _cluster(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Weighted k-means from the first points, which SciPy lacks. Also gives each point's centre."""
    centres = points[:count].copy()
    for _ in range(CLUSTERING_ROUNDS):
        nearest = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
        for centre in np.unique(nearest):
            members = nearest == centre
            centres[centre] = np.average(points[members], axis=0, weights=weights[members])
    return centres, nearest
