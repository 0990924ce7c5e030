"""Set a simulation beside a log: responses, workloads, stations, queues, hours and areas."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_log_options, log_options_of
from dispatch_gym.cli.city.standard_options import add_standard, standard_of
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    parser.add_argument(
        "--calls",
        nargs="+",
        action="extend",
        type=Path,
        metavar="LOG",
        help="a log to check against, ideally a new one (default: the log the city was fitted on)",
    )
    add_standard(parser)
    parser.add_argument("--episodes", type=int, default=20, help="replays (default: 20)")
    options.add_seed(parser, "of the first replay")
    parser.add_argument("--out", type=Path, metavar="FILE", help="a plot: .png, .svg or .pdf")
    options.add_force(parser)
    options.add_json(parser)
    add_log_options(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit.history import read_history
    from dispatch_gym.io import export
    from dispatch_gym.planning.validation import validate
    from dispatch_gym.plots import save_figure

    city = storage.load(given.city)
    standard = standard_of(given, city)
    if given.out:
        files.check_destination(given.out, export.PICTURE_SUFFIXES, given.force)
    log = city.history
    if given.calls:
        log = read_history(city, given.calls, log_options_of(given, city.log_options))
    found = validate(city, log, given.episodes, given.seed, standard)
    if given.out:
        save_figure(found.figure(), given.out, given.force)
    if given.json:
        print(export.as_json(found.as_dict()), end="")
        return
    print(found)
    if not given.calls:
        print("\nThe city was fitted on this log. For a real test, give another with --calls.")
