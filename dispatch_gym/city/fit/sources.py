"""Reading the tables that say where a service's stations, hospitals, zones and roads are."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dispatch_gym import roads
from dispatch_gym.city.fit.geography import Sources
from dispatch_gym.city.logs import facilities
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.travel_table import read_travel
from dispatch_gym.city.logs.zone_table import read_zones
from dispatch_gym.core.validation import InputError


class MapFiles(NamedTuple):
    stations: Path
    hospitals: Path | None = None
    zones: Path | None = None
    travel: Path | None = None
    roads: Sequence[Path] | None = None


def read_sources(given: MapFiles, options: LogOptions) -> tuple[Sources, list[str]]:
    """Also returns what was assumed of them."""
    zones, travel, hospitals, notes = None, None, facilities.NONE, list[str]()
    if given.zones:
        zones, notes = read_zones(given.zones, options)
    if given.travel:
        if zones is None:
            raise InputError("--travel needs --zones, a table of each zone's code and coordinates.")
        travel, travel_notes = read_travel(given.travel, zones, options)
        notes += travel_notes
    stations = facilities.read_facilities(given.stations, "station", options, zones)
    if given.hospitals:
        hospitals = facilities.read_facilities(
            given.hospitals, "hospital", options, zones, stations.landmarks
        )
    notes += stations.notes + hospitals.notes
    reading = {"crs": options.crs, "encoding": options.encoding, "separator": options.separator}
    network = roads.read(*given.roads, **reading) if given.roads else None
    return Sources(stations, hospitals, network, zones, travel), notes
