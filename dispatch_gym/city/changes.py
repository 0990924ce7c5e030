"""Changing a city's stations, units and calls, as a plan or the argument `units` asks."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_UNITS
from dispatch_gym.city.driving import GRID, KWH, grid_km
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.hours import as_shifts, weekly_hours
from dispatch_gym.city.logs.names import NameIndex
from dispatch_gym.city.plan import Hours, Move, Opening, Plan
from dispatch_gym.city.roster import OFF, WEEK, Roster
from dispatch_gym.city.types import City
from dispatch_gym.city.workings.destinations import changed_choice
from dispatch_gym.city.workings.settings import Workings
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.roads import median_minutes
from dispatch_gym.roads.geometry import straight_km

MAX_STATIONS = 500
NEIGHBOURS = 4  # the zones from whose routes those of a new station are estimated
FARTHEST_STATION_KM = 20  # from any zone
MAX_LISTED = 30  # names in an error


def apply_plan(plan: Plan, city: City, workload: Workload) -> tuple[City, Workload]:
    """The city and its calls under a plan. The calls' zones keep their numbers."""
    for opening in plan.open:
        city = _opened(city, opening)
    closed = _indices("station", plan.close, city.stations)
    if len(closed) == len(city.stations):
        raise InputError("The plan closes every station. Leave one open, or open another.")
    roster = _changed_roster(plan, city, closed)
    of_calls: dict[str, Any] = {
        "workings": _changed_workings(plan, city, roster),
        "hospital_choice": _hospital_choice(plan, city),
    }
    city = dataclasses.replace(city, roster=roster, **of_calls)
    city.check_workings(plan)
    workload = dataclasses.replace(
        workload,
        city=dataclasses.replace(workload.city, **of_calls),
        demand=plan.demand,
        scene_minutes=plan.scene_minutes,
        handover_minutes=plan.handover_minutes,
    )
    return _closed(city, closed), workload


def planned_city(plan: Plan, city: City) -> City:
    """The city under a plan, for a caller that plays no calls."""
    return apply_plan(plan, city, Workload(city, 1))[0]


def _changed_roster(plan: Plan, city: City, closed: list[int]) -> Roster:
    def station_of(name: str) -> int:
        (station,) = _indices("station", [name], city.stations)
        if station in closed:
            raise InputError(f"The plan closes {name!r}, and also puts a unit there. Do only one.")
        return station

    roster = city.roster
    units = _indices("unit", [*plan.remove, *(move.unit for move in plan.move)], roster.names)
    homes, roams, types = roster.homes.copy(), roster.roams.copy(), list(roster.types)
    for unit, move in zip(units[len(plan.remove) :], plan.move, strict=True):
        homes[unit] = _moved(
            homes[unit], move, None if move.station is None else station_of(move.station)
        )
        roams[unit] &= move.station is None
        types[unit] = types[unit] if move.type is None else move.type
    roster = dataclasses.replace(roster, homes=homes, roams=roams, types=types)
    roster = roster.only(
        np.setdiff1d(np.arange(len(roster)), units[: len(plan.remove)]).astype(int)
    )
    for number, addition in enumerate(plan.add, 1):
        if addition.unit in roster.names:
            raise InputError(
                f"There is a unit {addition.unit!r} already. Give the new one another name."
            )
        name = export.distinct([*roster.names, addition.unit or f"new {number}"])[-1]
        homes = np.where(_hours(addition), station_of(addition.station), OFF)[None]
        roster += Roster.of([name], homes).of_type(addition.type or usual_type(city))
    if not 1 <= len(roster) <= MAX_UNITS:
        raise InputError(
            f"The plan leaves {len(roster):,} units. It must leave from 1 to {MAX_UNITS:,}."
        )
    return roster


def _changed_workings(plan: Plan, city: City, roster: Roster) -> Workings:
    """Giving a unit a type turns types on."""
    workings = city.workings.changed_by(plan)
    cars = set(city.roster.only(np.flatnonzero(~city.can_transport)).types) & set(roster.types)
    if cars and "types" in plan.model_fields_set and plan.types is None:
        raise InputError(
            "Turning types off would make ambulances of the cars. Remove them, or leave types on."
        )
    changes_types = any(one.type for one in plan.add) or any(one.type for one in plan.move)
    if changes_types and workings.types is None:
        return workings.model_copy(update={"types": {}})
    return workings


def resized(city: City, units: int | None) -> City:
    """The city with so many ambulances at its peak, and as many more or fewer at every other time.

    They come and go where that keeps the stations' units most in proportion to their calls.
    """
    roster = city.ambulances
    if not (change := (units or roster.peak) - roster.peak):
        return city
    roams = bool(roster.roams.all())
    if city.fleet_basis == "counted" or roams:
        counts = np.maximum(roster.is_on.sum(axis=0)[::60] + change, 1)
        types, roster = roster.types, Roster.dealt(counts.tolist(), city.station_shares, roams)
        roster = dataclasses.replace(roster, types=np.resize(types, len(roster)).tolist())
    elif change > 0:
        present = roster.units_by_station(len(city.stations))
        for number in range(1, change + 1):
            present[station := (city.calls_by_area / (2 * present + 1)).argmax()] += 1
            name = export.distinct([*roster.names, f"extra {number}"])[-1]
            roster += Roster.of([name], np.full((1, WEEK), station)).of_type(usual_type(city))
    else:
        roster = _thinned(roster, city.calls_by_area, -change)
    roster += city.roster.only(np.flatnonzero(~city.can_transport))
    if len(roster) > MAX_UNITS:
        raise InputError(f"With all shifts that makes over {MAX_UNITS:,} units. Lower units.")
    return dataclasses.replace(city, roster=roster)


def usual_type(city: City) -> str:
    """That of a new unit which is given none: the commonest among the ambulances."""
    return Counter(city.ambulances.types).most_common(1)[0][0]


def _hospital_choice(plan: Plan, city: City) -> Array:
    apart = city.minutes[np.ix_(city.hospital_zones, city.hospital_zones)]
    return changed_choice(
        city.hospital_choice, city.hospitals, apart, plan.destinations, plan.close_hospitals
    )


def _thinned(roster: Roster, calls_by_station: Array, fewer: int) -> Roster:
    """At each minute, take off duty the units that have the fewest calls to justify them."""
    homes, is_on = roster.main_homes, roster.is_on
    claims, ahead = np.zeros(len(roster)), np.zeros(len(calls_by_station))
    for unit in np.argsort(-is_on.sum(axis=1), kind="stable"):
        claims[unit] = calls_by_station[homes[unit]] / (2 * ahead[homes[unit]] + 1)
        ahead[homes[unit]] += is_on[unit].mean()
    order = np.argsort(-claims, kind="stable")
    places = is_on[order].cumsum(axis=0)[order.argsort()]
    stays = is_on & (places <= np.maximum(is_on.sum(axis=0) - fewer, 1))
    thinned = dataclasses.replace(roster, homes=np.where(stays, roster.homes, OFF).astype(np.int16))
    return thinned.only(np.flatnonzero(stays.any(axis=1)))


def _indices(kind: str, names: Sequence[str], known: list[str]) -> list[int]:
    found = NameIndex(known).find(names).tolist()
    for place, (name, index) in enumerate(zip(names, found, strict=True)):
        if index < 0:
            hint = validation.suggestion(name, known)
            if len(known) > MAX_LISTED:
                hint = hint.partition("Choose from")[0] + "The city's roster.csv has the names."
            raise InputError(f"The plan names the {kind} {name!r}, which the city lacks. {hint}")
        if index in found[:place]:
            raise InputError(
                f"The plan changes the {kind} {name!r} twice. Keep one of the changes."
            )
    return found


def _hours(hours: Hours) -> Array:
    return weekly_hours(hours.start, hours.end, hours.days)


def _moved(homes: Array, move: Move, station: int | None) -> Array:
    """A unit's station in each minute of the week. What the move does not give stays as it is."""
    is_on, has_hours = homes != OFF, move.start is not None or move.end is not None
    if move.hours_later is not None:
        if has_hours:
            raise InputError(
                f"The move of {move.unit!r} has both hours_later and new hours. Keep one of them."
            )
        homes = np.roll(homes, round(60 * move.hours_later))
        is_on = homes != OFF
    elif station is None and not has_hours and move.days is None and move.type is None:
        raise InputError(
            f"The move of {move.unit!r} changes nothing. Give a station, hours or a type."
        )
    if has_hours and move.days is not None:
        is_on = _hours(move)
    elif has_hours:
        is_on = np.any(
            [weekly_hours(move.start, move.end, d) for *_, d in as_shifts(is_on)], axis=0
        )
    elif move.days is not None:
        is_on = np.any([weekly_hours(a, b, move.days) for a, b, _ in as_shifts(is_on)], axis=0)
    if station is None:
        usual = np.bincount(homes[homes != OFF]).argmax()
        return np.where(is_on, np.where(homes == OFF, usual, homes), OFF)
    return np.where(is_on, station, OFF)


def _opened(city: City, opening: Opening) -> City:
    """A new station's routes are those of the zones around it, scaled by the straight lines."""
    if not opening.name.strip():
        raise InputError("The plan opens a station with an empty name. Give it one.")
    if NameIndex(city.stations).find([opening.name])[0] >= 0:
        raise InputError(
            f"There is a station {opening.name!r} already. Give the new one another name."
        )
    if len(city.stations) >= MAX_STATIONS:
        raise InputError(f"A city may have {MAX_STATIONS} stations at most. Open fewer.")
    place = _place(city, opening)
    straight = straight_km(city.places, place)
    if straight.min() > FARTHEST_STATION_KM:
        raise InputError(
            f"{opening.name!r} is {straight.min():,.0f} km from any zone of the city. Correct its "
            "place; are lat and lon swapped?"
        )
    near = straight.argsort(kind="stable")[:NEIGHBOURS]
    weights = np.maximum(straight[near], 1e-6) ** -2.0
    weights /= weights.sum()
    theirs = straight_km(city.places[near, None], city.places)
    scale = (straight + 1e-6) / (weights @ theirs + 1e-6)
    at = city.station_zones[-1] + 1

    def with_zone(routes: Array, scale: Array | float = scale, to_itself: float = 0.0) -> Array:
        outward, inward = weights @ routes[near] * scale, routes[:, near] @ weights * scale
        wider = np.insert(routes, at, inward, axis=1)
        return np.insert(wider, at, np.insert(outward, at, to_itself), axis=0)

    km, places = with_zone(city.km), np.insert(city.places, at, place, axis=0)
    exact = {KWH: median_minutes(km), GRID: grid_km(places, city.routes.grid_angle)}
    measures = [
        exact[name] if name in exact else with_zone(measure)
        for name, measure in zip(city.routes.names, city.routes.measures, strict=True)
    ]
    return dataclasses.replace(
        city,
        places=places,
        km=km,
        demand=np.insert(city.demand, at, 0, axis=1),
        stations=[*city.stations, opening.name],
        station_shares=[*city.station_shares, 0.0],
        routes=city.routes._replace(measures=np.array(measures, city.routes.measures.dtype)),
        driving=city.driving._replace(route_pace=with_zone(city.driving.route_pace, 1.0, 1.0)),
    )


def _place(city: City, opening: Opening) -> Array:
    if opening.zone is None and opening.lat is not None and opening.lon is not None:
        return np.array([opening.lon, opening.lat])
    if opening.zone is None or opening.lat is not None or opening.lon is not None:
        raise InputError(f"Give the new station {opening.name!r} either lat and lon, or a zone.")
    codes, places = city.code_places or ([], np.zeros((0, 2)))
    (index,) = NameIndex(codes).find([opening.zone])
    if index < 0:
        raise InputError(
            f"The city was built with no zone {opening.zone!r} in --zones. Correct it, or give "
            f"{opening.name!r} lat and lon."
        )
    return places[index]


def _closed(city: City, closed: list[int]) -> City:
    """The units of a closed station go to the nearest open one."""
    if not closed:
        return city
    kept = np.setdiff1d(np.arange(len(city.stations)), closed)
    successors = city.minutes[city.station_zones][:, city.station_zones[kept]].argmin(axis=1)
    successors[kept] = np.arange(len(kept))
    homes = np.append(successors, OFF).astype(np.int16)[city.roster.homes]
    zones = np.setdiff1d(np.arange(len(city.places)), city.station_zones[closed])
    return dataclasses.replace(
        city,
        places=city.places[zones],
        km=city.km[np.ix_(zones, zones)],
        demand=city.demand[:, zones],
        stations=[city.stations[station] for station in kept],
        station_shares=np.bincount(successors, city.station_shares).tolist(),
        roster=dataclasses.replace(city.roster, homes=homes),
        routes=city.routes._replace(measures=city.routes.measures[:, zones][:, :, zones]),
        driving=city.driving._replace(route_pace=city.driving.route_pace[np.ix_(zones, zones)]),
    )
