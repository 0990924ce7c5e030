"""Show which rule a trained agent follows in which situation."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core import validation
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.io import files
from dispatch_gym.io.plugins import run_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("agent", type=Path, metavar="AGENT", help="a trained agent's folder")
    options.add_settings(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the calls (default: 0)")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".png, .svg or .pdf (default: a new one in runs/)"
    )
    options.add_force(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.evaluation.result import PICTURES
    from dispatch_gym.io.export import as_json
    from dispatch_gym.plots import explanation, save_figure
    from dispatch_gym.training.explain import explain

    run_plugins(given.plugin)
    name = given.agent.resolve().name
    picture = given.out or options.unused_name(f"{name}-explained", ".png")
    validation.one_of("file ending", picture.suffix.lower(), PICTURES)
    files.check_writable(picture, given.force)
    found = explain(given.agent, parse_settings(given.set), given.seed)
    save_figure(explanation.draw(found, f"What {name} does"), picture, given.force)
    if given.json:
        print(as_json({"picture": picture, "cases": found.cases()}), end="")
    else:
        print(f"{found}\n\nThe picture is {picture}")
