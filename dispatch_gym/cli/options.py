"""Options that several commands share."""

import argparse
import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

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


def add_commands(parser: argparse.ArgumentParser, key: str, modules: Mapping[str, Any]) -> None:
    """Each is a module with `add_arguments` and `run`."""
    commands = parser.add_subparsers(dest=key, required=True)
    for name, module in modules.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )


def listed(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def comma_separated(text: str) -> list[Any]:
        return [kind(part.strip()) for part in text.split(",")]

    return comma_separated


def add_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="(default: a new folder in runs/)")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")


def add_comparison_output(parser: argparse.ArgumentParser) -> None:
    """Add --report, --force, --plugin and --json, for a command that ends with a comparison."""
    add_report(parser)
    add_plugins(parser)
    add_json(parser)


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a page with the answer and a replay"
    )
    add_force(parser)


def check_report(given: argparse.Namespace) -> None:
    """Before any work is done."""
    if given.report:
        validation.one_of("file ending of --report", given.report.suffix.lower(), (".html", ".htm"))
        files.check_writable(given.report, given.force)


def add_episodes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--episodes", type=int, default=50, help="(default: 50)")
    parser.add_argument("--seed", type=int, default=0, help="of the first episode (default: 0)")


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
