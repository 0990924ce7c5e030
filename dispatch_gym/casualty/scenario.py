"""Sites, hospitals and crews on a road network, from a TOML file."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from dispatch_gym import roads
from dispatch_gym.casualty.parameters import DATA, read_parameters
from dispatch_gym.casualty.streets import Streets, generated_network
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files
from dispatch_gym.io.config import read_toml
from dispatch_gym.roads import geometry

NAMES = ("five-sites", "three-sites")
MAX_CASUALTIES, MAX_CREWS, MAX_PLACES = 1_000, 500, 20  # the last of each kind
OFF_THE_MAP_KM = 2
FIRE, AMBULANCE, HART = range(3)
# Each kind of place's counts, with their defaults; None is required.
_COUNTS: dict[str, dict[str, int | None]] = {
    "site": {"t1": 0, "t2": 0, "t3": 0, "trapped": 0},
    "hospital": {"capacity": None, "ambulances": 0, "hart": 0},
    "fire_station": {"crews": None},
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Places are the sites, then the hospitals, then the fire stations."""

    names: list[str]
    streets: Streets
    site: Array  # by casualty
    health: Array  # by casualty, at the start: 0 is T1
    trapped: Array  # by site: how many
    capacity: Array  # by hospital
    crew_kind: Array
    crew_base: Array
    parameters: SimpleNamespace

    @property
    def sites(self) -> int:
        return len(self.trapped)

    @property
    def crew_names(self) -> list[str]:
        kinds = self.crew_kind.tolist()
        words = ("fire", "ambulance", "HART")
        return [f"{words[kind]} {kinds[: n + 1].count(kind)}" for n, kind in enumerate(kinds)]


def read_scenario(given: object, sites: object = None, road_files: object = None) -> Scenario:
    """With `sites`, all casualties are spread evenly over the first so many."""
    if not isinstance(given, str | os.PathLike) or not (given in NAMES or os.path.isfile(given)):
        hint = validation.suggestion(given, NAMES)
        raise InputError(f"scenario {given!r} is neither a TOML file nor a name. {hint}")
    path = DATA / f"{given}.toml" if given in NAMES else Path(given)
    sites = None if sites is None else validation.whole_number("sites", sites, 1)
    own_roads = _paths(road_files, Path())
    return _read(path, sites, own_roads, files.signature(path, *own_roads))


def _paths(given: Any, folder: Path) -> tuple[Path, ...]:
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        raise InputError(f"roads must be a file's path, or those of two tables, not {given!r}.")
    return tuple(folder / path for path in listed)


@functools.lru_cache(maxsize=8)
def _read(
    path: Path, sites: int | None, road_files: tuple[Path, ...], signature: object
) -> Scenario:
    content = read_toml(path, "scenario")
    try:
        validation.only_known("key", content, [*_COUNTS, "parameters", "roads"])
        return _build(content, sites, road_files or _paths(content.get("roads"), path.parent))
    except InputError as error:
        raise InputError(f"{path.stem if path.parent == DATA else path}: {error}") from None


def _build(content: Mapping[str, Any], used: int | None, road_files: tuple[Path, ...]) -> Scenario:
    sites, hospitals, stations = (_places(content, kind) for kind in _COUNTS)
    parameters = read_parameters(content.get("parameters", {}))
    counts = np.array([[site[state] for state in ("t1", "t2", "t3")] for site in sites])
    validation.whole_number("The number of casualties", int(counts.sum()), 1, MAX_CASUALTIES)
    site, health = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 3)
    trapped = np.array(
        [
            validation.whole_number(f"trapped at {s['name']}", s["trapped"], 0, int(n))
            for s, n in zip(sites, counts.sum(axis=1), strict=True)
        ]
    )
    if used not in (None, len(sites)):
        sites = sites[: validation.whole_number("sites", used, 1, len(sites))]
        site, health = np.divmod(
            np.sort(np.arange(len(health)) % len(sites) * 3 + np.sort(health)), 3
        )
        trapped = np.bincount(np.arange(trapped.sum()) % len(sites), minlength=len(sites))

    crews = []
    for place, own in enumerate(hospitals, len(sites)):
        hart = validation.whole_number(f"hart at {own['name']}", own["hart"], 0, own["ambulances"])
        crews += [(AMBULANCE, place)] * (own["ambulances"] - hart) + [(HART, place)] * hart
    for place, own in enumerate(stations, len(sites) + len(hospitals)):
        crews += [(FIRE, place)] * own["crews"]
    validation.whole_number("The number of crews", len(crews), 1, MAX_CREWS)
    crews.sort(
        key=lambda crew: (HART, AMBULANCE, FIRE).index(crew[0])
    )  # planners take each task's crews as a range
    kinds, bases = np.array(crews).T
    capacity = np.array([own["capacity"] for own in hospitals])
    _check_resources(set(kinds.tolist()), bool(trapped.any()), len(site), int(capacity.sum()))
    places = [*sites, *hospitals, *stations]
    names = [own["name"] for own in places]
    return Scenario(
        names,
        _streets(places, road_files),
        site,
        health,
        trapped,
        capacity,
        kinds,
        bases,
        parameters,
    )


def _check_resources(kinds: set[int], any_trapped: bool, casualties: int, beds: int) -> None:
    if not kinds & {AMBULANCE, HART}:
        raise InputError("No one can take casualties to hospital. Give a hospital ambulances.")
    if any_trapped and FIRE not in kinds:
        raise InputError("No one can rescue the trapped. Add a [[fire_station]] with crews.")
    if beds < casualties:
        raise InputError(
            f"The hospitals' capacity is {beds}, for {casualties} casualties. Raise it."
        )


def _places(content: Mapping[str, Any], kind: str) -> list[dict[str, Any]]:
    tables = content.get(kind, [])
    if not isinstance(tables, list) or not all(isinstance(own, dict) for own in tables):
        raise InputError(f"Write each {kind} under its own [[{kind}]] line.")
    validation.whole_number(
        f"The number of [[{kind}]] tables", len(tables), int(kind != "fire_station"), MAX_PLACES
    )
    places = []
    for number, given in enumerate(tables, 1):
        validation.only_known(
            f"{kind} key", given, ["name", "x", "y", "lat", "lon", *_COUNTS[kind]]
        )
        name, in_degrees = (
            str(given.get("name", f"{kind} {number}")),
            "lat" in given or "lon" in given,
        )
        axes = {"lon": 180, "lat": 90} if in_degrees else {"x": 500, "y": 500}
        point = [
            validation.number(f"{k} of {name}", given.get(k), -most, most)
            for k, most in axes.items()
        ]
        counts = {
            key: validation.whole_number(f"{key} of {name}", given.get(key, usual), 0, 100_000)
            for key, usual in _COUNTS[kind].items()
        }
        places.append({"name": name, "point": point, "in_degrees": in_degrees, **counts})
    return places


def _streets(places: list[dict[str, Any]], road_files: tuple[Path, ...]) -> Streets:
    """On given roads, x and y are from their middle, and shrink if need be to fit."""
    if len({own["in_degrees"] for own in places}) > 1:
        raise InputError("Give every place in one way: lat and lon, or x and y in km.")
    points, in_degrees = np.array([own["point"] for own in places]), places[0]["in_degrees"]
    if not road_files:
        points = points if in_degrees else geometry.off_plane(points, np.zeros(2))
        return Streets(generated_network(points), points)
    network = roads.read(*road_files).connected()
    if not in_degrees:
        middle = np.median(network.places, axis=0)
        reach = np.quantile(abs(geometry.on_plane(network.places, middle)), 0.9, axis=0).min()
        points = geometry.off_plane(points * min(1, reach / max(abs(points).max(), 1e-9)), middle)
    for own, km in zip(places, network.snap(points)[1], strict=True):
        if km > OFF_THE_MAP_KM:
            raise InputError(f"{own['name']} is {km:,.1f} km from the roads. Correct it, or them.")
    return Streets(network, points)
