"""Options that several commands share."""

import argparse
import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from dispatch_gym import files
from dispatch_gym.checks import InputError

RUNS = Path("runs")


def unused_name(stem: str, suffix: str = "") -> Path:
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for own in stems if not (path := RUNS / f"{own}{suffix}").exists())


def new_folder(given: Path | None, stem: str, or_else: str = "") -> Path:
    """A writable folder with nothing in it to lose."""
    folder = given or unused_name(stem)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists. Choose another --out{or_else}.")
    files.check_writable(folder / "results", overwrite=False)
    return folder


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
