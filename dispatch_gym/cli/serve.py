"""Open the planner page in a browser: build a city, try changes on its map, and export them."""

import argparse
import importlib.util
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core.validation import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "city", nargs="?", type=Path, metavar="CITY", help="(default: choose one on the page)"
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=options.RUNS / "planner",
        metavar="DIR",
        help="where the page keeps its cities and plans (default: runs/planner)",
    )
    parser.add_argument(
        "--standard", metavar="NAME|FILE.toml", help="to measure against from the start"
    )
    parser.add_argument(
        "--port", type=int, help="(default: 8765, or any free one if that is taken)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    options.add_workers(parser)


def run(given: argparse.Namespace) -> None:
    if importlib.util.find_spec("nicegui") is None:
        raise InputError(
            'The planner page needs the extra "planner". In the folder of dispatch-gym, run: '
            'pip install -c constraints.txt -e ".[planner]"'
        )
    from dispatch_gym.planning.web.server import serve

    serve(given.city, given.folder, given.standard, given.port, not given.no_browser, given.workers)
