"""Find what a change would do: more calls, longer jobs, other units, hours or stations."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city import standard_options
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    parser.add_argument(
        "plans",
        nargs="+",
        type=Path,
        metavar="PLAN.toml",
        help="changes from today: demand, handover_minutes, scene_minutes, add, remove, move, "
        "open, close, types, response, cancelled, diversion, bays, breaks, move_up, destinations, "
        "close_hospitals",
    )
    options.add_report(parser, "also write a page for someone who has two minutes")
    add_shared_arguments(parser)


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that `assess` takes too."""
    standard_options.add_standard(parser)
    standard_options.add_hospital_minutes(parser)
    parser.add_argument(
        "--refits",
        type=int,
        default=40,
        help="fits to resampled days, which give the intervals (default: 40)",
    )
    options.add_seed(parser, "of the calls and of those days")
    options.add_workers(parser)
    parser.add_argument("--out", type=Path, metavar="FILE.json", help="also save the answers")
    options.add_force(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.plan import read_plan
    from dispatch_gym.io import export, saved
    from dispatch_gym.planning.measures import Criteria
    from dispatch_gym.planning.report.plans import report
    from dispatch_gym.planning.what_if import what_if

    city, plans = storage.load(given.city), {str(path): read_plan(path) for path in given.plans}
    criteria = Criteria(standard_options.standard_of(given, city), given.hospital_minutes)
    if given.out:
        files.check_destination(given.out, (".json",), given.force)
    options.check_report(given)
    found = what_if(city, plans, given.refits, given.seed, given.workers, criteria)
    content = export.as_json({"format": saved.RESULT_FORMAT, "seed": given.seed, **found.as_dict()})
    if given.out:
        files.write(given.out, content, given.force)
    if given.report:
        files.write(given.report, report(found).html(), given.force)
    print(content if given.json else f"{found}\n", end="")
