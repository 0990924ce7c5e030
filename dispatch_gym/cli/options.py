"""Options that several commands share."""

import argparse
import runpy
from pathlib import Path

from dispatch_gym.checks import InputError


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an argument of the environment, such as units=3; may be repeated",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, help="how many cores to use (default: all)")


def add_plugins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="run this Python file first, so that the rules it registers can be named",
    )


def run_plugins(paths: list[Path]) -> None:
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no plugin file {path}. Check the path.")
        try:
            runpy.run_path(str(path))
        except Exception as error:
            raise InputError(f"The plugin {path} failed: {type(error).__name__}: {error}") from None
