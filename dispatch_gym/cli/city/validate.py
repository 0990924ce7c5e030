"""Set simulated response times beside logged ones."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_reading, reading_of
from dispatch_gym.core import validation
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR")
    parser.add_argument(
        "--calls",
        nargs="+",
        action="extend",
        type=Path,
        metavar="LOG",
        help="best one that the city was not fitted on; read as that one was (default: that one)",
    )
    parser.add_argument("--episodes", type=int, default=20, help="replays (default: 20)")
    parser.add_argument("--seed", type=int, default=0, help="of the first (default: 0)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="a plot: .png, .svg or .pdf")
    options.add_force(parser)
    options.add_json(parser)
    add_reading(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.fit import build
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.evaluation.result import PICTURES
    from dispatch_gym.io.export import as_json
    from dispatch_gym.planning.validation import validate

    city = storage.load(given.city)
    if given.out:
        validation.one_of("file ending", given.out.suffix.lower(), PICTURES)
        files.check_writable(given.out, given.force)
    calls = city.calls
    if given.calls:
        calls = build.calls_in(city, read_log(given.calls, reading_of(given, city.log_options)))
    found = validate(city, calls, given.episodes, given.seed)
    if given.out:
        from dispatch_gym.plots import distributions, save_figure

        samples = {"logged": found.logged["response"], "simulated": found.simulated["response"]}
        figure = distributions.draw(samples, f"{city.name}: response times under closest")
        save_figure(figure, given.out, given.force)
    print(as_json({"city": city.name, "rows": found.rows()}).rstrip() if given.json else found)
    if not given.calls and not given.json:
        print("The city was fitted on this log. For a real test, give another with --calls.")
