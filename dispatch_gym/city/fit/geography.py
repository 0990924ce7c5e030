"""A city's zones, and the measures of the routes between them."""

import dataclasses
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.driving import GIVEN, GRID, KWH, LENGTH, Routes, grid_km
from dispatch_gym.city.fit import drives, zones
from dispatch_gym.city.logs.facilities import Facilities
from dispatch_gym.city.logs.names import examples
from dispatch_gym.city.logs.travel_table import TravelTable
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.city.types import City, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.roads import Network, geometry, median_minutes
from dispatch_gym.roads.routes import ROAD_CLASSES, fastest_routes

DETOUR = 1.3  # on a straight line. An error in it is taken up by the fitted pace.
SURROUNDINGS = 0.25  # of the calls' extent, within which the user's zones with no call are kept
OFF_THE_MATRIX_KM = 5.0
SECTORS, CLEAR_GRID = 24, 3.5  # the latter in standard errors


class Sources(NamedTuple):
    """What the user gives of the map."""

    stations: Facilities
    hospitals: Facilities
    roads: Network | None = None
    zones: ZoneTable | None = None
    travel: TravelTable | None = None


class Geography(NamedTuple):
    places: Array
    km: Array
    routes: Routes
    streets: Array
    zone_codes: list[str]
    provenance: list[Provenance]
    notes: list[str]


def lay_out(rows: Array, sources: Sources, zone_metres: float | None) -> Geography:
    """The map for a log's rows. Each call then belongs to the zone of its code, or the nearest."""
    stations, hospitals, roads, table, travel = sources
    names, sites = stations.names + hospitals.names, np.vstack([stations.places, hospitals.places])
    if travel and (roads or zone_metres):
        raise InputError(
            "--travel fixes the zones and their times. Leave out --roads and --zone-metres."
        )
    own = _own_zones(rows, sources) if table and not zone_metres else None
    if table and own is not None:
        centres, codes = table.places[own], [table.codes[zone] for zone in own]
        zoning = Provenance("zones", "given", f"{len(own):,} from --zones")
    else:
        centres, codes = zones.call_zones(rows["place"], zone_metres), []
        sizes = (
            f"squares of {zone_metres:,g} m" if zone_metres else "the smaller where calls are many"
        )
        zoning = Provenance("zones", "fitted", f"{len(centres):,}, {sizes}")
    places, notes, network = np.vstack([centres, sites]), [], None
    km = geometry.straight_km(places[:, None], places) * DETOUR
    if table and travel and own is not None:
        by_zone = np.append(travel.zones.searchsorted(own), _in_matrix(sources))
        routes = Routes.of({GIVEN: travel.minutes[by_zone][:, by_zone]})
        how = Provenance("distances", "given", "by --travel")
    elif roads is not None:
        network = roads.connected()
        notes.append(
            f"{len(network.places):,} of {len(roads.places):,} road nodes connect both ways."
        )
        notes += zones.check_coverage(network, rows["place"], names, sites)
        km, by_class = _by_road(places, network)
        routes = Routes.of({KWH: median_minutes(km), LENGTH: km, **by_class})
        how = Provenance(
            "distances", "given", f"the {'fastest' if by_class else 'shortest'} on the roads"
        )
    else:
        routes = Routes.of({KWH: median_minutes(km), LENGTH: km})
        how = Provenance("distances", "assumed", f"straight lines × {DETOUR}")
    streets = zones.streets(network)
    return Geography(places, km.astype(np.float32), routes, streets, codes, [zoning, how], notes)


def with_street_grid(city: City, journeys: Array, stations: Array) -> City:
    """Add the distance along a grid as a measure, if drives are clearly quicker on some bearings.

    That is for straight lines only. The journeys began at these stations.
    """
    if len(city.streets) or GIVEN in city.routes.names:
        return city
    points = geometry.on_plane(city.places, np.median(city.places, axis=0)) @ np.array([1, 1j])
    origins = city.station_zones[stations]
    medians = drives.median_drives(city, journeys, city.minutes[origins, journeys["zone"]])
    errors = drives.log_ratios(journeys["drive"], medians).clip(-1, 1)
    # A grid looks the same after each quarter turn, and is slowest on its diagonals.
    bearings = np.angle(points[journeys["zone"]] - points[origins])
    terms = (errors.mean() - errors) * np.exp(4j * bearings)
    # Drives from one station in one direction share their roads, so they count as one witness.
    sectors = stations * SECTORS + (bearings * SECTORS / (2 * np.pi) % SECTORS).astype(int)
    witnesses = np.bincount(sectors, terms.real) + 1j * np.bincount(sectors, terms.imag)
    if abs(quickest := witnesses.sum()) <= CLEAR_GRID * np.linalg.norm(witnesses) / np.sqrt(2):
        return city
    angle = np.angle(quickest) / 4
    measures = np.vstack([city.routes.measures, grid_km(city.places, angle)[None]])
    routes = Routes([*city.routes.names, GRID], measures, float(angle))
    driving = city.driving._replace(weights=np.append(city.driving.weights, 0.0))
    return dataclasses.replace(city, routes=routes, driving=driving)


def _own_zones(rows: Array, sources: Sources) -> Array | None:
    """The indices of the user's zones that become the city's; None if its own would be better."""
    table, travel = sources.zones, sources.travel
    assert table
    usable = travel.zones if travel else np.arange(len(table.codes))
    has_code = rows["zone"] >= 0
    if not travel and (not has_code.all() or (rows["place"] != table.places[rows["zone"]]).any()):
        return None  # the calls' own coordinates say more
    if len(missing := np.setdiff1d(rows["zone"][has_code], usable)):
        listed = examples([table.codes[zone] for zone in missing])
        raise InputError(f"Calls come from zones that --travel lacks: {listed}. Add their times.")
    nearest, _ = geometry.nearest(rows["place"][~has_code], table.places[usable])
    with_calls = np.union1d(rows["zone"][has_code], usable[nearest])
    if len(with_calls) > (zones.MAX_ZONES if travel else 2 * zones.DEFAULT_MAX_ZONES):
        if not travel:
            return None
        raise InputError(
            f"Calls come from {len(with_calls):,} zones, over the limit of {zones.MAX_ZONES:,} for "
            "--travel. Merge some, or leave out --travel."
        )
    # Units pass through the zones in between, and another log may have calls there.
    low, high = np.quantile(np.vstack([rows["place"], sources.stations.places]), [0, 1], axis=0)
    off_middle = abs(table.places[usable] - (low + high) / 2)
    around = usable[(off_middle <= (0.5 + SURROUNDINGS) * (high - low)).all(axis=1)]
    around = np.union1d(around, with_calls)
    return (
        around if len(around) <= max(2 * zones.DEFAULT_MAX_ZONES, len(with_calls)) else with_calls
    )


def _in_matrix(sources: Sources) -> Array:
    """Each station's and hospital's row of the matrix: that of its code, or of the nearest zone."""
    table, travel = sources.zones, sources.travel
    assert table
    assert travel
    found = []
    for facilities in (sources.stations, sources.hospitals):
        nearest, km = geometry.nearest(facilities.places, table.places[travel.zones])
        for index, name in enumerate(facilities.names):
            own = np.flatnonzero(
                travel.zones == (-1 if facilities.zones is None else facilities.zones[index])
            )
            if not len(own) and km[index] > OFF_THE_MATRIX_KM:
                raise InputError(
                    f"{name!r} is {km[index]:,.0f} km from any zone that --travel has times for. "
                    "Add its zone to --zones and --travel."
                )
            found.append(own[0] if len(own) else nearest[index])
    return np.array(found, int)


def _by_road(places: Array, network: Network) -> tuple[Array, dict[str, Array]]:
    """The kilometres between all places, and where roads have speeds the minutes on each class."""
    if network.kph is None:
        return zones.distances(places, network), {}
    nodes, off_road = network.snap(places)
    km, by_class = fastest_routes(network, nodes)
    km += off_road + off_road[:, None]
    np.fill_diagonal(km, 0)
    names = (f"minutes on {name}" for name in ROAD_CLASSES)
    return km, {
        name: minutes for name, minutes in zip(names, by_class, strict=True) if minutes.any()
    }
