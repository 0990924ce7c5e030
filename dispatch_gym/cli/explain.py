"""Show which rule a trained agent follows in which situation."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.io import export, files
from dispatch_gym.io.plugins import run_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("agent", type=Path, metavar="AGENT", help="a trained agent's folder")
    options.add_settings(parser)
    options.add_seed(parser, "of the sampled episodes")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".png, .svg or .pdf (default: a new one in runs/)"
    )
    options.add_force(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.plots import explanation, save_figure
    from dispatch_gym.training.explain import explain

    run_plugins(given.plugin)
    name = given.agent.resolve().name
    picture = given.out or options.unused_name(f"{name}-explained", ".png")
    files.check_destination(picture, export.PICTURE_SUFFIXES, given.force)
    agreement = explain(given.agent, parse_settings(given.set), given.seed)
    save_figure(explanation.draw(agreement, f"What {name} does"), picture, given.force)
    if given.json:
        print(export.as_json({"picture": picture, "cases": agreement.cases()}), end="")
    else:
        print(f"{agreement}\n\nThe picture is {picture}")
