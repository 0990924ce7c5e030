"""The sites, hospitals and crews of an incident, on a road network, read from a TOML file."""

import functools
import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.casualty import layout
from dispatch_gym.casualty.health import LIVING_STATES
from dispatch_gym.casualty.parameters import DATA, ModelParameters, read_parameters
from dispatch_gym.casualty.streets import Streets
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files
from dispatch_gym.io.config import read_toml

SHIPPED_SCENARIOS = ("five-sites", "three-sites")
MAX_CASUALTIES = 1_000
MAX_CREWS = 500
MAX_PLACES = 20  # of each kind

# The kinds of crew. A Hazardous Area Response Team is an ambulance crew that can reach the trapped.
FIRE, AMBULANCE, HART = range(3)
CREW_KIND_NAMES = ("fire", "ambulance", "HART")
# Crews are numbered in this order, so that those who can do any one task form a range.
_CREW_ORDER = (HART, AMBULANCE, FIRE)

# The counts that each kind of place has, with their defaults. None means that one is required.
_COUNTS: dict[str, dict[str, int | None]] = {
    "site": {"t1": 0, "t2": 0, "t3": 0, "trapped": 0},
    "hospital": {"capacity": None, "ambulances": 0, "hart": 0},
    "fire_station": {"crews": None},
}


@dataclass(frozen=True, eq=False)
class CasualtyScenario:
    """A mass-casualty incident. Places are numbered sites first, then hospitals, then stations."""

    place_names: list[str]
    streets: Streets
    casualty_site: Array  # [casualty]
    initial_health: Array  # [casualty]: T1, T2 or T3
    trapped: Array  # [site]: how many casualties
    capacity: Array  # [hospital]: beds
    crew_kind: Array  # [crew]: FIRE, AMBULANCE or HART
    crew_base: Array  # [crew]: the place where it starts
    parameters: ModelParameters

    @property
    def casualty_count(self) -> int:
        return len(self.casualty_site)

    @property
    def site_count(self) -> int:
        return len(self.trapped)

    @property
    def hospital_places(self) -> slice:
        """Where the hospitals are among the places."""
        return slice(self.site_count, self.site_count + len(self.capacity))

    @property
    def crew_names(self) -> list[str]:
        """Each crew's kind, and its number among that kind, such as "fire 2"."""
        names, so_far = [], Counter[int]()
        for kind in self.crew_kind.tolist():
            so_far[kind] += 1
            names.append(f"{CREW_KIND_NAMES[kind]} {so_far[kind]}")
        return names


class _ScenarioPlace(NamedTuple):
    """One [[site]], [[hospital]] or [[fire_station]] table."""

    name: str
    position: layout.Position
    counts: dict[str, int]


def read_scenario(
    given: object, sites: object = None, road_files: object = None
) -> CasualtyScenario:
    """Read and check a scenario.

    Args:
        given: The name of a shipped scenario, or the path of a TOML file.
        sites: If given, all the casualties are spread evenly over the first this many sites.
        road_files: The path of a road file, or those of two tables, to use as the streets.
    """
    is_shipped = given in SHIPPED_SCENARIOS
    if not isinstance(given, str | os.PathLike) or not (is_shipped or os.path.isfile(given)):
        hint = validation.suggestion(given, SHIPPED_SCENARIOS)
        raise InputError(f"scenario {given!r} is neither a TOML file nor a name. {hint}")
    path = DATA / f"{given}.toml" if is_shipped else Path(given)
    site_count = None if sites is None else validation.whole_number("sites", sites, 1)
    road_paths = _road_paths(road_files, Path())
    return _read(path, site_count, road_paths, files.signature(path, *road_paths))


def _road_paths(given: object, folder: Path) -> tuple[Path, ...]:
    if given is None:
        return ()
    paths: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"roads must be a file's path, or those of two tables, not {given!r}.")
    return tuple(folder / path for path in paths)


@functools.lru_cache(maxsize=8)
def _read(
    path: Path, site_count: int | None, road_paths: tuple[Path, ...], signature: object
) -> CasualtyScenario:
    """Read the file. `signature` is only a key of the cache, so that an edit is noticed."""
    content = read_toml(path, "scenario")
    try:
        validation.only_known("key", content, [*_COUNTS, "area", "parameters", "roads"])
        road_paths = road_paths or _road_paths(content.get("roads"), path.parent)
        return _build(content, site_count, road_paths, is_shipped=path.parent == DATA)
    except InputError as error:
        raise InputError(f"{path.stem if path.parent == DATA else path}: {error}") from None


def _build(
    content: Mapping[str, Any],
    site_count: int | None,
    road_paths: tuple[Path, ...],
    is_shipped: bool,
) -> CasualtyScenario:
    sites, hospitals, stations = (_read_places(content, kind) for kind in _COUNTS)
    parameters = read_parameters(content.get("parameters", {}))
    casualty_site, health, trapped = _casualties(sites)
    if site_count not in (None, len(sites)):
        sites = sites[: validation.whole_number("sites", site_count, 1, len(sites))]
        casualty_site, health, trapped = _spread_evenly(health, trapped.sum(), len(sites))
    crew_kind, crew_base = _crews(hospitals, stations, first_place=len(sites))
    capacity = np.array([hospital.counts["capacity"] for hospital in hospitals])
    _check_resources(crew_kind, trapped.sum(), len(health), capacity.sum())
    places = [*sites, *hospitals, *stations]
    names, positions = [place.name for place in places], [place.position for place in places]
    # The benchmark's tasks with fewer sites are defined on the streets of the places that remain.
    if "area" in content and not is_shipped:
        area = layout.read_area(content["area"], positions[0].in_degrees)
    else:
        area = layout.town_area([place.position for place in places if any(place.counts.values())])
    return CasualtyScenario(
        place_names=names,
        streets=layout.streets_for(names, positions, area, road_paths),
        casualty_site=casualty_site,
        initial_health=health,
        trapped=trapped,
        capacity=capacity,
        crew_kind=crew_kind,
        crew_base=crew_base,
        parameters=parameters,
    )


def _casualties(sites: list[_ScenarioPlace]) -> tuple[Array, Array, Array]:
    """Each casualty's site and health, in that order, and how many are trapped at each site."""
    counts = np.array([[site.counts[state] for state in ("t1", "t2", "t3")] for site in sites])
    validation.whole_number("The number of casualties", int(counts.sum()), 1, MAX_CASUALTIES)
    trapped = [
        validation.whole_number(f"trapped at {site.name}", site.counts["trapped"], 0, total)
        for site, total in zip(sites, counts.sum(axis=1).tolist(), strict=True)
    ]
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    casualty_site, health = np.divmod(cells, LIVING_STATES)
    return casualty_site, health, np.array(trapped)


def _spread_evenly(health: Array, trapped: int, site_count: int) -> tuple[Array, Array, Array]:
    """Deal the casualties out to the sites in turn, and return what `_casualties` does."""
    casualty_site = np.arange(len(health)) % site_count
    order = casualty_site.argsort(kind="stable")
    trapped_by_site = np.bincount(np.arange(trapped) % site_count, minlength=site_count)
    return casualty_site[order], np.sort(health)[order], trapped_by_site


def _crews(
    hospitals: list[_ScenarioPlace], stations: list[_ScenarioPlace], first_place: int
) -> tuple[Array, Array]:
    """Each crew's kind and base. `first_place` is the number of the first hospital."""
    crews = []
    for base, (name, _, counts) in enumerate(hospitals, first_place):
        hart = validation.whole_number(f"hart at {name}", counts["hart"], 0, counts["ambulances"])
        crews += [(AMBULANCE, base)] * (counts["ambulances"] - hart) + [(HART, base)] * hart
    for base, station in enumerate(stations, first_place + len(hospitals)):
        crews += [(FIRE, base)] * station.counts["crews"]
    validation.whole_number("The number of crews", len(crews), 1, MAX_CREWS)
    kinds, bases = np.array(sorted(crews, key=lambda crew: _CREW_ORDER.index(crew[0]))).T
    return kinds, bases


def _check_resources(crew_kind: Array, trapped: int, casualties: int, beds: int) -> None:
    if (crew_kind == FIRE).all():
        raise InputError("No one can take casualties to hospital. Give a hospital ambulances.")
    if trapped and FIRE not in crew_kind:
        raise InputError("No one can rescue the trapped. Add a [[fire_station]] with crews.")
    if beds < casualties:
        raise InputError(
            f"The hospitals' capacity is {beds}, for {casualties} casualties. Raise it."
        )


def _read_places(content: Mapping[str, Any], kind: str) -> list[_ScenarioPlace]:
    tables = content.get(kind, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"Write each {kind} under a [[{kind}]] line.")
    fewest = 0 if kind == "fire_station" else 1
    validation.whole_number(f"The number of [[{kind}]] tables", len(tables), fewest, MAX_PLACES)
    places = [_read_place(table, kind, number) for number, table in enumerate(tables, 1)]
    for name, count in Counter(place.name for place in places).items():
        if count > 1:
            message = (
                f"{count} [[{kind}]] tables are named {name!r}. Rename them to tell them apart."
            )
            warnings.warn(message, stacklevel=1)
    return places


def _read_place(table: Mapping[str, Any], kind: str, number: int) -> _ScenarioPlace:
    validation.only_known(f"{kind} key", table, ["name", *layout.POSITION_KEYS, *_COUNTS[kind]])
    name = " ".join(str(table.get("name", "")).split()) or f"{kind} {number}"
    position = layout.read_position(table, name)
    counts = {
        key: validation.whole_number(f"{key} of {name}", table.get(key, default), 0, 100_000)
        for key, default in _COUNTS[kind].items()
    }
    return _ScenarioPlace(name, position, counts)
