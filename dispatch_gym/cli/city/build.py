"""Fit a city to a call log, stations, and if you have them hospitals and roads."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city import inspect
from dispatch_gym.cli.city.log_options import add_reading, reading_of
from dispatch_gym.core import validation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    several = {"nargs": "+", "action": "extend", "type": Path, "metavar": "FILE"}
    parser.add_argument("--calls", required=True, help="the call log", **several)  # type: ignore[arg-type]
    parser.add_argument(
        "--stations", required=True, type=Path, metavar="FILE", help="name, lat, lon; perhaps units"
    )
    parser.add_argument("--hospitals", type=Path, metavar="FILE", help="name, lat, lon")
    parser.add_argument("--roads", help="GraphML, .osm, .pbf, or nodes and edges", **several)  # type: ignore[arg-type]
    options.add_folder(parser)
    parser.add_argument("--force", action="store_true", help="replace the city in that folder")
    parser.add_argument("--name", help="(default: the folder's)")
    parser.add_argument("--zone-metres", type=float, help="(default: for up to 250 zones)")
    parser.add_argument(
        "--units", type=options.listed(int), metavar="N", help="on duty: one number, or 24 by hour"
    )
    parser.add_argument(
        "--priorities",
        type=options.listed(str),
        metavar="A,B+C",
        help="the log's labels, the most urgent first; + joins labels",
    )
    parser.add_argument(
        "--targets", type=options.listed(float), metavar="10,20", help="minutes, by priority"
    )
    options.add_json(parser)
    add_reading(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym import roads
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit import build
    from dispatch_gym.city.logs import facilities
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.io import export
    from dispatch_gym.io.export import as_json
    from dispatch_gym.plots import city_map, save_figure

    replaces = given.force and given.out
    folder = given.out if replaces else options.new_folder(given.out, "city", ", or add --force")
    if given.zone_metres is not None:
        validation.number("--zone-metres", given.zone_metres, 10, 1_000_000)
    reading, hospitals = reading_of(given), facilities.NONE
    stations = facilities.read_facilities(given.stations, "station", reading)
    if given.hospitals:
        hospitals = facilities.read_facilities(given.hospitals, "hospital", reading)
    log = read_log(given.calls, reading)
    network = roads.read(*given.roads, crs=given.crs) if given.roads else None
    name = given.name or folder.resolve().name
    choices = build.Choices(name, given.zone_metres, given.units, given.priorities, given.targets)
    city, notes = build.build(log, reading, stations, hospitals, network, choices)
    storage.save(city, folder)
    save_figure(city_map.demand(city), folder / "map.png", overwrite=True)
    found = inspect.summary(log)
    if given.json:
        basis = [part._asdict() for part in city.provenance]
        print(as_json({"folder": folder, "log": found, "basis": basis, "notes": notes}), end="")
        return
    table = export.table([("part", "source", "value"), *city.provenance], 3)
    ending = f"The city and its map are in {folder}. Next: dispatch-gym city compare {folder}"
    print("\n".join([inspect.counts(found), *log.notes, *notes, "", table, "", ending]))
