"""Making a city from a call log, and reading further logs in its terms."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from dispatch_gym.city.fit import calibration, durations, roster, zones
from dispatch_gym.city.fit.priorities import classes, find_priorities
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.logs.facilities import Facilities
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import Network, geometry, median_minutes

FARTHEST_FACILITY_KM = 200
SLOW_PACE = 2


@dataclass(frozen=True)
class Choices:
    """What the user sets in place of a fit or a default."""

    name: str
    zone_metres: float | None = None
    units: list[int] | None = None
    priorities: list[str] | None = None
    targets: list[float] | None = None


def build(
    log: CallLog,
    reading: LogOptions,
    stations: Facilities,
    hospitals: Facilities,
    roads: Network | None,
    choices: Choices,
) -> tuple[City, list[str]]:
    """Also returns notes for the user."""
    rows, notes = _reached(log)
    names, sites = stations.names + hospitals.names, np.vstack([stations.places, hospitals.places])
    _check_near(names, sites, rows["place"])
    zone, centres, side = zones.call_zones(rows["place"], choices.zone_metres)
    priorities, of_priorities = find_priorities(log, choices.priorities, choices.targets)
    network = roads and roads.connected()
    if roads and network:
        notes.append(
            f"{len(network.places):,} of {len(roads.places):,} road nodes connect both ways."
        )
        notes += zones.far_points(network, rows["place"], names, sites)
    places, calls = np.vstack([centres, sites]), _calls(log, rows, zone, priorities)
    km = zones.distances(places, network).astype(np.float32)
    station_zones = len(centres) + np.arange(len(stations.names))

    drives = _hospital_drives(km, len(hospitals.names))[zone]
    extra, of_transport = durations.transport_extra(rows, drives, bool(hospitals.names))
    of_jobs = durations.fill(calls, durations.logged(rows, drives + extra))
    demand = zones.hourly_demand(calls, len(places))
    to_scene = median_minutes(km[station_zones].min(axis=0))[zone] + calls["turnout"]
    jobs = to_scene + calls["scene"] + calls["transport"] * (drives + extra + calls["handover"])
    on_duty, of_fleet = roster.on_duty(log, demand.sum(axis=1) * jobs.mean() / 60, choices.units)
    if stations.units is None:
        nearest = km[station_zones].argmin(axis=0)
        shares = np.bincount(nearest, demand.sum(axis=0), len(station_zones))
        of_homes = Provenance(
            "home stations", "assumed", "in proportion to the calls nearest to each"
        )
    else:
        shares, of_homes = (
            stations.units,
            Provenance("home stations", "given", "by the station list"),
        )
        if of_fleet.source == "assumed":
            on_duty, of_fleet = roster.on_duty(log, demand, [int(shares.sum())])
            of_fleet = of_fleet._replace(value=f"{on_duty[0]}, by the station list")

    city = City(
        name=choices.name,
        places=places,
        km=km,
        demand=demand,
        calls=calls,
        streets=zones.streets(network),
        stations=stations.names,
        hospitals=hospitals.names,
        station_shares=(shares / shares.sum()).tolist(),
        on_duty=on_duty,
        priorities=priorities,
        transport_extra=extra,
        log_options=reading,
        provenance=[],
    )
    of_distances = Provenance("distances", "given", "shortest routes on the roads")
    if network is None:
        city, of_distances = calibration.fit_detour(city)
    city, of_drives = calibration.fit_drives(city)
    if max(own.travel_time_factor for own in city.priorities) > SLOW_PACE:
        notes.append(
            f"Some drives fit at over {SLOW_PACE} times an emergency drive. If traffic does not "
            "explain that, units were fewer or farther off than modelled: check --units."
        )
    counted = f"{demand.sum():,.1f} calls a day, by hour, in {len(centres)} zones of {side:,g} m"
    basis = [Provenance("demand", "fitted", counted), *of_priorities, *of_jobs, of_transport]
    basis += [of_distances, of_drives, of_fleet, of_homes]
    return dataclasses.replace(city, provenance=basis), notes


def calls_in(city: City, log: CallLog) -> Array:
    """Another log, with each call in the city's nearest zone."""
    rows, _ = _reached(log)
    zone, km = geometry.nearest(rows["place"], city.places[: city.call_zones])
    if np.median(km) > FARTHEST_FACILITY_KM / 10:
        raise InputError(
            f"This log is not of {city.name}: its calls are some {np.median(km):,.0f} km from the "
            "city's zones. Build a city from it."
        )
    calls = _calls(log, rows, zone, city.priorities)
    drives = _hospital_drives(city.km, len(city.hospitals))[zone] + city.transport_extra
    durations.fill(calls, durations.logged(rows, drives), city.calls)
    return calls


def _reached(log: CallLog) -> tuple[Array, list[str]]:
    """Where a log has arrivals for most calls, the others were cancelled."""
    rows = log.calls[log.calls["local"].argsort(kind="stable")]
    reached = np.isfinite(rows["on_scene"])
    if reached.all() or reached.mean() < 0.5:
        return rows, []
    return rows[reached], [f"Left out {(~reached).sum():,} calls that no unit reached."]


def _calls(log: CallLog, rows: Array, zone: Array, priorities: list[Priority]) -> Array:
    calls = np.zeros(len(rows), CALL)
    calls["minute"] = (rows["local"] - rows["local"][0] // 86_400 * 86_400) / 60
    calls["zone"], calls["response"] = zone, rows["on_scene"]
    calls["priority"] = classes(log, rows, priorities)
    return calls


def _hospital_drives(km: Array, hospitals: int) -> Array:
    return median_minutes(km[:, -hospitals:].min(axis=1)) if hospitals else np.zeros(len(km))


def _check_near(names: list[str], sites: Array, calls: Array) -> None:
    _, away = geometry.nearest(sites, calls[:: len(calls) // 10_000 + 1])
    for name, km in zip(names, away, strict=True):
        if km > FARTHEST_FACILITY_KM:
            raise InputError(
                f"{name!r} is {km:,.0f} km from the nearest call. Correct or remove it; are its "
                "latitude and longitude swapped?"
            )
