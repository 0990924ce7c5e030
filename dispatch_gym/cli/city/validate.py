"""Set simulated response times beside logged ones."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_log_options, log_options_of
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR")
    parser.add_argument(
        "--calls",
        nargs="+",
        action="extend",
        type=Path,
        metavar="LOG",
        help="a log to check against, ideally a new one (default: the log the city was fitted on)",
    )
    parser.add_argument("--episodes", type=int, default=20, help="replays (default: 20)")
    options.add_seed(parser, "of the first replay")
    parser.add_argument("--out", type=Path, metavar="FILE", help="a plot: .png, .svg or .pdf")
    options.add_force(parser)
    options.add_json(parser)
    add_log_options(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit import build
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.io import export
    from dispatch_gym.planning.validation import validate

    city = storage.load(given.city)
    if given.out:
        files.check_destination(given.out, export.PICTURE_SUFFIXES, given.force)
    calls = city.calls
    if given.calls:
        calls = build.calls_in(city, read_log(given.calls, log_options_of(given, city.log_options)))
    found = validate(city, calls, given.episodes, given.seed)
    if given.out:
        from dispatch_gym.plots import distributions, save_figure

        samples = {"logged": found.logged["response"], "simulated": found.simulated["response"]}
        figure = distributions.draw(samples, f"{city.name}: response times under closest")
        save_figure(figure, given.out, given.force)
    if given.json:
        rows = [row.as_dict() for row in found.rows()]
        print(export.as_json({"city": city.name, "rows": rows}), end="")
        return
    print(found)
    if not given.calls:
        print("The city was fitted on this log. For a real test, give another with --calls.")
