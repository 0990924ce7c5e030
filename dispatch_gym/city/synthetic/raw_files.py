"""The synthetic town's raw files, as a template for a user's own."""

import dataclasses
import datetime
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.logs.roster_table import roster_csv
from dispatch_gym.city.synthetic.town import town
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.io import export

FIRST_DAY, DAYS = datetime.datetime(2024, 3, 1), 28
SCATTER_DEGREES = 0.0005
PLAN = """\
# Changes from today, for `dispatch-gym city what-if`. Take the # off a line to use it.
add = [{ station = "East", start = "08:00", end = "20:00" }]
# remove = ["A8"]
# move = [{ unit = "A2", station = "North" }]
# open = [{ name = "Ring Road", lat = 40.02, lon = -29.97 }]
# close = ["West"]
# demand = 1.1
# handover_minutes = 15
# scene_minutes = -2
"""


def raw_files() -> dict[str, str]:
    """The content of each file, by its name."""
    city, roads = town()
    stations = zip(city.stations, city.station_zones, city.station_shares, strict=True)
    hospitals = zip(city.hospitals, city.hospital_zones, strict=True)
    links = zip(roads.links.tolist(), roads.km, strict=True)
    tables: dict[str, Iterable[dict[str, Any]]] = {
        "calls.csv": _calls(city),
        "stations.csv": [{"name": n, **_place(city.places[z]), "units": u} for n, z, u in stations],
        "hospitals.csv": [{"name": name, **_place(city.places[z])} for name, z in hospitals],
        "nodes.csv": [{"id": n, **_place(place)} for n, place in enumerate(roads.places)],
        "edges.csv": [{"u": u, "v": v, "length_m": round(km * 1000)} for (u, v), km in links],
    }
    roster = dataclasses.replace(city.roster, names=[f"A{n + 1}" for n in range(len(city.roster))])
    return {
        **{name: export.as_csv(rows) for name, rows in tables.items()},
        "roster.csv": roster_csv(roster, city.stations),
        "plan.toml": PLAN,
    }


def _calls(city: City) -> Iterator[dict[str, Any]]:
    """A simulated month under `closest`."""
    generator = np.random.default_rng(0)
    for number, job in enumerate(play_closest(city, None, DAYS, [0]), 1):
        stages = ("received", "dispatched", "en_route", "on_scene", "left_scene", "at_hospital")
        times = {stage: _timestamp(job[stage]) for stage in (*stages, "available")}
        if not job["transport"]:
            times.update(left_scene="", at_hospital="")
        yield {
            "call_id": f"SYNTHETIC-{number}",
            "priority": city.priorities[job["priority"]].name,
            **_place(city.places[job["zone"]] + generator.uniform(-1, 1, 2) * SCATTER_DEGREES),
            "unit": f"A{job['unit'] + 1}",
            **times,
        }


def _place(place: Array) -> dict[str, float]:
    return {"lat": round(float(place[1]), 5), "lon": round(float(place[0]), 5)}


def _timestamp(minute: float) -> str:
    return str(FIRST_DAY + datetime.timedelta(seconds=round(minute * 60)))
