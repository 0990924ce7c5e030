"""Making a city from a call log, and reading further logs in its terms."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from dispatch_gym.city.fit import calibration, durations, roster, zones
from dispatch_gym.city.fit.priorities import find_priorities, priority_indices
from dispatch_gym.city.logs.call_log import CallLog
from dispatch_gym.city.logs.facilities import Facilities
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timestamps
from dispatch_gym.roads import Network, geometry, median_minutes

MAX_FACILITY_KM = 200  # from the nearest call
MAX_OTHER_LOG_KM = 20  # from a further log's median call to the nearest zone
SUSPICIOUS_TRAVEL_TIME_FACTOR = 2


@dataclass(frozen=True)
class BuildOptions:
    """What the user sets in place of a fit or a default."""

    name: str
    zone_metres: float | None = None  # the side of a zone
    units: list[int] | None = None  # on duty: one number, or one for each hour of the day
    priorities: list[str] | None = None  # the log's labels, the most urgent first
    targets: list[float] | None = None  # minutes: one number, or one for each priority


def build(
    log: CallLog,
    log_options: LogOptions,
    stations: Facilities,
    hospitals: Facilities,
    roads: Network | None,
    options: BuildOptions,
) -> tuple[City, list[str]]:
    """Fit a city to a call log.

    Args:
        log: The calls.
        log_options: How the log was read. The city keeps these for further logs.
        stations: Where units wait.
        hospitals: Where patients are taken. With none, a unit ends its job at the scene.
        roads: With none, distances are straight lines times a fitted factor.
        options: What the user sets.

    Returns:
        The city, and notes for the user on what was left out or looks doubtful.
    """
    rows, notes = _reached(log)
    names, sites = stations.names + hospitals.names, np.vstack([stations.places, hospitals.places])
    _check_near(names, sites, rows["place"])
    zone, centres, zone_metres = zones.call_zones(rows["place"], options.zone_metres)
    priorities, priority_provenance = find_priorities(log, options.priorities, options.targets)
    network = None
    if roads is not None:
        network = roads.connected()
        notes.append(
            f"{len(network.places):,} of {len(roads.places):,} road nodes connect both ways."
        )
        notes += zones.check_coverage(network, rows["place"], names, sites)
    places, calls = np.vstack([centres, sites]), _calls(log, rows, zone, priorities)
    km = zones.distances(places, network).astype(np.float32)
    station_km = km[len(centres) : len(centres) + len(stations.names)]

    to_hospital = _minutes_to_hospital(km, len(hospitals.names))[zone]
    extra, transport_provenance = durations.transport_extra(
        rows, to_hospital, bool(hospitals.names)
    )
    job_provenance = durations.fill(calls, durations.logged(rows, to_hospital + extra))
    demand = zones.hourly_demand(calls, len(places))
    to_scene = median_minutes(station_km.min(axis=0))[zone] + calls["turnout"]
    after_scene = calls["transport"] * (to_hospital + extra + calls["handover"])
    busy_units = demand.sum(axis=1) * (to_scene + calls["scene"] + after_scene).mean() / 60
    on_duty, fleet_provenance = roster.on_duty(log, busy_units, options.units, stations.units)
    shares, home_provenance = roster.station_shares(stations.units, station_km, demand)

    city = City(
        name=options.name,
        places=places,
        km=km,
        demand=demand,
        calls=calls,
        streets=zones.streets(network),
        stations=stations.names,
        hospitals=hospitals.names,
        station_shares=shares,
        on_duty=on_duty,
        priorities=priorities,
        transport_extra=extra,
        log_options=log_options,
        provenance=[],
    )
    distance_provenance = Provenance("distances", "given", "shortest routes on the roads")
    if network is None:
        city, distance_provenance = calibration.fit_detour(city)
    city, drive_provenance = calibration.fit_drives(city)
    if city.by_priority("travel_time_factor").max() > SUSPICIOUS_TRAVEL_TIME_FACTOR:
        notes.append(
            f"Some drives fit at over {SUSPICIOUS_TRAVEL_TIME_FACTOR} times an emergency drive. If "
            "traffic does not explain that, units were fewer or farther off than modelled: check "
            "--units."
        )
    calls_a_day = f"{demand.sum():,.1f} calls a day, by hour"
    provenance = [
        Provenance(
            "demand", "fitted", f"{calls_a_day}, in {len(centres)} zones of {zone_metres:,g} m"
        ),
        *priority_provenance,
        *job_provenance,
        transport_provenance,
        distance_provenance,
        drive_provenance,
        fleet_provenance,
        home_provenance,
    ]
    return dataclasses.replace(city, provenance=provenance), notes


def calls_in(city: City, log: CallLog) -> Array:
    """A further log as `CALL` records, with each call in the city's nearest zone.

    Durations that the log lacks are drawn from the city's calls.
    """
    rows, _ = _reached(log)
    zone, km = geometry.nearest(rows["place"], city.places[: city.call_zones])
    if np.median(km) > MAX_OTHER_LOG_KM:
        raise InputError(
            f"This log is not of {city.name}: its calls are some {np.median(km):,.0f} km from the "
            "city's zones. Build a city from it."
        )
    calls = _calls(log, rows, zone, city.priorities)
    to_hospital = _minutes_to_hospital(city.km, len(city.hospitals))[zone] + city.transport_extra
    durations.fill(calls, durations.logged(rows, to_hospital), city.calls)
    return calls


def _reached(log: CallLog) -> tuple[Array, list[str]]:
    """The calls to model, in order of local time, and a note on any that are left out.

    Where a log has arrivals for most calls, the others were cancelled.
    """
    rows = log.calls[log.calls["local"].argsort(kind="stable")]
    reached = np.isfinite(rows["on_scene"])
    if reached.all() or reached.mean() < 0.5:
        return rows, []
    return rows[reached], [f"Left out {(~reached).sum():,} calls that no unit reached."]


def _calls(log: CallLog, rows: Array, zone: Array, priorities: list[Priority]) -> Array:
    """`CALL` records, as yet without their durations."""
    calls = np.zeros(len(rows), CALL)
    first_midnight = rows["local"][0] // timestamps.DAY * timestamps.DAY
    calls["minute"] = (rows["local"] - first_midnight) / 60
    calls["zone"], calls["response"] = zone, rows["on_scene"]
    calls["priority"] = priority_indices(log, rows, priorities)
    return calls


def _minutes_to_hospital(km: Array, hospitals: int) -> Array:
    """Each zone's drive to the nearest hospital. The hospitals are the last zones."""
    return median_minutes(km[:, -hospitals:].min(axis=1)) if hospitals else np.zeros(len(km))


def _check_near(names: list[str], sites: Array, call_places: Array) -> None:
    """Refuse a station or hospital that is nowhere near the calls."""
    _, distances = geometry.nearest(sites, call_places[:: len(call_places) // 10_000 + 1])
    for name, km in zip(names, distances, strict=True):
        if km > MAX_FACILITY_KM:
            raise InputError(
                f"{name!r} is {km:,.0f} km from the nearest call. Correct or remove it; are its "
                "latitude and longitude swapped?"
            )
