"""Options that several commands share."""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path

RUNS = Path("runs")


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


def add_sweeping(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="(default: a folder in runs/)")
    parser.add_argument("--force", action="store_true", help="use a folder that holds other work")
    add_workers(parser)
    parser.add_argument("--ray", metavar="HOST:PORT", help="run on this Ray cluster")


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt("Finished jobs are saved. The same command goes on.") from None
