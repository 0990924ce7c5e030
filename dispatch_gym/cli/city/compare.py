"""Find which rule, and how many units, would cut late arrivals."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city.standard_options import add_standard, standard_of
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.io import files
from dispatch_gym.io.plugins import run_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    options.add_comparison_input(
        parser,
        "a baseline, two as in composite-sen+dmexclp, or an agent's folder; may be repeated "
        "(default: the tuned station rules and some dispatching rules)",
    )
    parser.add_argument(
        "--units",
        type=options.listed(int),
        action="extend",
        metavar="N,N",
        help="other fleets, at the peak (default: a tenth fewer and a tenth more)",
    )
    parser.add_argument(
        "--calls",
        nargs="+",
        action="extend",
        metavar="LOG",
        help="replay these logs (default: sampled weeks)",
    )
    add_standard(parser)
    options.add_folder(parser)
    options.add_comparison_output(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.io import export
    from dispatch_gym.planning.compare import compare
    from dispatch_gym.planning.report.policies import report
    from dispatch_gym.plots import city_map, save_figure

    run_plugins(given.plugin)
    options.check_report(given)
    settings = {**parse_settings(given.set), "city": str(given.city)}
    if given.calls:
        settings["replay"] = given.calls
    standard = standard_of(given, storage.load(given.city))
    folder = options.new_folder(given.out, f"{given.city.resolve().name}-compare")
    comparison = compare(
        settings, given.policy, given.units, given.episodes, given.seed, given.workers, standard
    )
    files.write(folder / "comparison.json", export.as_json(comparison.as_dict()))
    for name in ("episodes.csv", "comparison.png"):
        comparison.result.save(folder / name)
    save_figure(
        city_map.late(comparison.city, comparison.late_by_zone()), folder / "late.png", False
    )
    files.write(folder / "report.html", page := report(comparison).html())
    options.copy_report(given, folder / "report.html", page)
    if given.json:
        print(export.as_json({"folder": folder, **comparison.as_dict()}), end="")
    else:
        print(comparison, end="\n\n")
        print(export.paragraph(f"The results, two pictures and report.html are in {folder}"))
