"""Fit a city to a call log, stations, and if you have them hospitals and roads."""

import argparse
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_log_options, log_options_of
from dispatch_gym.core import validation

if TYPE_CHECKING:
    from dispatch_gym.city.types import City


def add_arguments(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "type": Path, "metavar": "FILE"}
    parser.add_argument("--calls", required=True, help="the call log", **several)
    parser.add_argument(
        "--stations", required=True, type=Path, metavar="FILE", help="name, lat, lon; perhaps units"
    )
    parser.add_argument("--hospitals", type=Path, metavar="FILE", help="name, lat, lon")
    parser.add_argument("--roads", help="GraphML, .osm, .pbf, or nodes and edges", **several)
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
    add_log_options(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym import roads
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit import build
    from dispatch_gym.city.logs import facilities
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.cli.city import log_summary
    from dispatch_gym.io import export
    from dispatch_gym.plots import city_map, save_figure

    replaces = given.force and given.out
    folder = given.out if replaces else options.new_folder(given.out, "city", ", or add --force")
    if given.zone_metres is not None:
        validation.number("--zone-metres", given.zone_metres, 10, 1_000_000)
    log_options, hospitals = log_options_of(given), facilities.NONE
    stations = facilities.read_facilities(given.stations, "station", log_options)
    if given.hospitals:
        hospitals = facilities.read_facilities(given.hospitals, "hospital", log_options)
    log = read_log(given.calls, log_options)
    network = roads.read(*given.roads, crs=given.crs) if given.roads else None
    name = given.name or folder.resolve().name
    build_options = build.BuildOptions(
        name, given.zone_metres, given.units, given.priorities, given.targets
    )
    city, notes = build.build(log, log_options, stations, hospitals, network, build_options)
    storage.save(city, folder)
    save_figure(city_map.demand(city), folder / "map.png", overwrite=True)
    if given.json:
        provenance = [part.as_dict() for part in city.provenance]
        summary = log_summary.as_dict(log)
        content = {"folder": folder, "log": summary, "basis": provenance, "notes": notes}
        print(export.as_json(content), end="")
        return
    parts = [
        _card(city),
        log_summary.row_counts(log),
        "\n".join(map(export.wrapped, log.notes + notes)),
        export.paragraph(f"The city and its map are in {folder}. To compare policies, run:")
        + f"\n  dispatch-gym city compare {shlex.quote(str(folder))}",
    ]
    print("\n\n".join(filter(None, parts)))


def _card(city: "City") -> str:
    """Each part of the city's model, and where it comes from."""
    from dispatch_gym.io import export

    sources = Counter(part.source for part in city.provenance)
    finding = (
        f"Built the city {city.name}, with {sources['fitted']} of its {sources.total()} parts "
        f"fitted to the log, {sources['given']} given by you and {sources['assumed']} assumed."
    )
    key = (
        "KWH is the time of an emergency drive over that distance, by the formula of Kolesar, "
        "Walker and Hausner. The log spread is the standard deviation of the logarithm of a "
        "drive's time."
    )
    rows = [("part", "source", "value"), *city.provenance]
    return export.finding(finding, rows, text_columns=3, note=key)
