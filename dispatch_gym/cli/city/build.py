"""Fit a city to a call log, stations, and if you have them hospitals and roads."""

import argparse
import contextlib
import itertools
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_log_options, log_options_of
from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

if TYPE_CHECKING:
    from dispatch_gym.city.types import City

ROSTER = "roster.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "type": Path, "metavar": "FILE"}
    parser.add_argument("--calls", required=True, help="the call log", **several)
    parser.add_argument(
        "--stations", required=True, type=Path, metavar="FILE", help="name, lat, lon; perhaps units"
    )
    parser.add_argument(
        "--hospitals", type=Path, metavar="FILE", help="name, lat, lon; perhaps bays"
    )
    parser.add_argument("--roads", help="GraphML, .osm, .pbf, or nodes and edges", **several)
    for flag, columns in (
        ("--roster", "unit, station; perhaps start, end, days, type (default: found from the log)"),
        ("--zones", "postcodes or districts with coordinates, so that other tables can name them"),
        ("--travel", "minutes between those zones: a matrix, or from, to, minutes"),
    ):
        parser.add_argument(flag, type=Path, metavar="FILE", help=columns)
    options.add_folder(parser)
    parser.add_argument("--force", action="store_true", help="replace the city in that folder")
    parser.add_argument("--name", help="(default: the folder's)")
    parser.add_argument(
        "--zone-metres",
        type=float,
        help="the side of square zones (default: up to 250 zones, small where calls are many)",
    )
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
    parser.add_argument(
        "--with",
        dest="parts",
        type=options.listed(str),
        action="extend",
        metavar="PART,PART",
        help="fit these too: types, response, cancelled, diversion, bays, breaks, move_up; or all",
    )
    parser.add_argument(
        "--workings", type=Path, metavar="FILE", help="TOML: settings of those parts, as in a plan"
    )
    options.add_json(parser)
    add_log_options(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit import build
    from dispatch_gym.city.fit.sources import MapFiles, read_sources
    from dispatch_gym.city.fit.workings.asked import Asked
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.city.logs.roster_table import read_roster, roster_csv
    from dispatch_gym.cli.city import log_summary
    from dispatch_gym.io import export
    from dispatch_gym.plots import city_map, save_figure

    replaces = given.force and given.out
    folder = given.out if replaces else options.new_folder(given.out, "city", ", or add --force")
    if given.zone_metres is not None:
        validation.number("--zone-metres", given.zone_metres, 10, 1_000_000)
    if given.roster and given.units:
        raise InputError("--roster and --units both set the fleet. Give one of them.")
    asked = Asked.read(given.parts or [], given.workings)
    log_options, roster = log_options_of(given), None
    map_files = MapFiles(given.stations, given.hospitals, given.zones, given.travel, given.roads)
    sources, notes = read_sources(map_files, log_options)
    if given.roster:
        roster, roster_notes = read_roster(given.roster, sources.stations.names, log_options)
        notes += roster_notes
    log = read_log(given.calls, log_options, sources.zones, sources.stations.landmarks)
    name = given.name or folder.resolve().name
    build_options = build.BuildOptions(
        name, given.zone_metres, given.units, given.priorities, given.targets, roster, asked
    )
    city, _, fit_notes, unit_notes = build.build(log, log_options, sources, build_options)
    notes += fit_notes
    table = folder / ROSTER
    is_users_table = given.roster and table.exists() and table.samefile(given.roster)
    if not is_users_table:
        notes += _set_aside_if_edited(table)
    storage.save(city, folder)
    if not is_users_table:
        files.write(table, roster_csv(city.roster, city.stations, unit_notes), overwrite=True)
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
        export.paragraph(
            f"The city, its map and its roster are in {folder}. If {ROSTER} is wrong, correct it "
            "and build again with --roster. To check the city against its log, run:"
        )
        + f"\n  dispatch-gym city validate {shlex.quote(str(folder))}",
    ]
    print("\n\n".join(filter(None, parts)))


def _set_aside_if_edited(table: Path) -> list[str]:
    """Keep a roster that differs from the city beside it, since the user has worked on that."""
    from dispatch_gym.city import storage
    from dispatch_gym.city.logs.roster_table import read_roster

    if not table.is_file():
        return []
    with contextlib.suppress(InputError):
        city = storage.load(table.parent)
        roster, _ = read_roster(table, city.stations, LogOptions())
        if roster.is_same_as(city.roster):
            return []
    names = (table.with_name(f"roster-edited-{number}.csv") for number in itertools.count(1))
    kept = next(name for name in names if not name.exists())
    files.write(kept, table.read_bytes())
    return [f"The edited {ROSTER} was not given with --roster, so it is unused. It is now {kept}."]


def _card(city: "City") -> str:
    """Each part of the city's model, and where it comes from."""
    from dispatch_gym.io import export

    sources = Counter(part.source for part in city.provenance)
    finding = (
        f"Built the city {city.name}, with {sources['fitted']} of its {sources.total()} parts "
        f"fitted to the log, {sources['given']} given by you and {sources['assumed']} assumed."
    )
    key = (
        "The standard time of a route is in minutes. KWH is the time of an emergency drive of that "
        "length, by the formula of Kolesar, Walker and Hausner. The log spread is the standard "
        "deviation of the logarithm of a five-minute drive."
    )
    rows = [("part", "source", "value"), *city.provenance]
    return export.finding(finding, rows, text_columns=3, note=key)
