"""Reading the places at which a station could be opened."""

from dispatch_gym.city.logs.facilities import read_facilities
from dispatch_gym.city.logs.names import NameIndex
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.city.plan import Opening
from dispatch_gym.city.types import City
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads.geometry import straight_km

SAME_PLACE_KM = 0.1


def read_sites(path: PathLike, city: City, options: LogOptions) -> tuple[list[Opening], list[str]]:
    """Read a table like that of the stations, which may list those too. Also returns notes."""
    zones = ZoneTable(*city.code_places) if city.code_places else None
    stations = city.places[city.station_zones]
    found = read_facilities(path, "site", options, zones, stations)
    sites, notes = [], list(found.notes)
    namesakes = NameIndex(city.stations).find(found.names)
    for name, place, station in zip(found.names, found.places, namesakes, strict=True):
        if station < 0:
            sites.append(Opening(name=name, lat=round(place[1], 6), lon=round(place[0], 6)))
        elif straight_km(stations[station], place) > SAME_PLACE_KM:
            raise InputError(
                f"In {path}, {name!r} has the name of a station, but is somewhere else. Give it "
                "another name."
            )
    if not sites:
        raise InputError(f"{path} lists only stations that the city has. Add some new sites.")
    if known := len(found.names) - len(sites):
        notes.append(f"{path} lists {export.counted(known, 'station')} that the city has already.")
    return sites, notes
