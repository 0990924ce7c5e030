"""The flags that several commands share, and what is done with their values."""

import argparse
import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

T = TypeVar("T")

RUNS = Path("runs")
REPORT_SUFFIXES = (".html", ".htm")


def unused_name(stem: str, suffix: str = "") -> Path:
    """Find a path in runs/ that does not exist yet, by numbering the stem if need be."""
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    paths = (RUNS / f"{numbered}{suffix}" for numbered in stems)
    return next(path for path in paths if not path.exists())


def new_folder(given: Path | None, stem: str, or_else: str = "") -> Path:
    """Return the given folder, or an unused one in runs/, if it is writable and empty.

    `or_else` ends the error's advice, as in ", or add --force".
    """
    folder = given or unused_name(stem)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists. Choose another --out{or_else}.")
    files.check_writable(folder / "results", overwrite=False)
    return folder


def add_commands(
    parser: argparse.ArgumentParser, key: str, modules: Mapping[str, ModuleType]
) -> None:
    """Add a subcommand for each module, which has `add_arguments` and `run`.

    The chosen one's name is parsed into the attribute `key`.
    """
    commands = parser.add_subparsers(dest=key, required=True)
    for name, module in modules.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )


def listed(parse_item: Callable[[str], T]) -> Callable[[str], list[T]]:
    """Make an argparse `type` for a list with commas between its items."""

    def comma_separated(text: str) -> list[T]:
        return [parse_item(part.strip()) for part in text.split(",")]

    return comma_separated


def add_comparison_input(parser: argparse.ArgumentParser, policy_help: str) -> None:
    """Add --policy, --set, --episodes, --seed and --workers, which say what to compare."""
    parser.add_argument("--policy", action="append", default=[], help=policy_help)
    add_settings(parser)
    parser.add_argument("--episodes", type=int, default=50, help="for each policy (default: 50)")
    add_seed(parser, "of the first episode")
    add_workers(parser)


def add_comparison_output(parser: argparse.ArgumentParser) -> None:
    """Add --report, --force, --plugin and --json, for a command that ends with a comparison."""
    add_report(parser, "write a page with the answer and a replay")
    add_force(parser)
    add_plugins(parser)
    add_json(parser)


def add_report(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add --report, for `check_report`."""
    parser.add_argument("--report", type=Path, metavar="FILE.html", help=meaning)


def check_report(given: argparse.Namespace) -> None:
    """Refuse a --report that could not be written. Call it before any work is done."""
    if given.report:
        files.check_destination(given.report, REPORT_SUFFIXES, given.force)


def copy_report(given: argparse.Namespace, written: Path, page: str) -> None:
    """Write a folder's report to --report too, if that names another file."""
    if given.report and given.report.resolve() != written.resolve():
        files.write(given.report, page, given.force)


def add_folder(parser: argparse.ArgumentParser) -> None:
    """Add --out, for `new_folder`."""
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: a new folder in runs/)"
    )


def add_dialect(parser: argparse._ActionsContainer) -> None:
    """Add --separator and --encoding, for a command that reads tables."""
    found = "(default: found from each file)"
    parser.add_argument("--separator", help=f"between cells, such as ';' or tab {found}")
    parser.add_argument("--encoding", help=f"such as cp1251 or shift-jis {found}")


def add_force(parser: argparse.ArgumentParser) -> None:
    """Add --force."""
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")


def add_seed(parser: argparse.ArgumentParser, of_what: str) -> None:
    """Add --seed, whose help starts with `of_what`."""
    parser.add_argument("--seed", type=int, default=0, help=f"{of_what} (default: 0)")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add --set, for `core.settings.parse_settings`."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an argument of the environment, such as units=3; may be repeated",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --workers."""
    parser.add_argument("--workers", type=int, help="how many cores to use (default: all)")


def add_plugins(parser: argparse.ArgumentParser) -> None:
    """Add --plugin, for `io.plugins.run_plugins`."""
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="run this Python file first, so that the rules and ids it registers can be named",
    )


def add_sweeping(parser: argparse.ArgumentParser) -> None:
    """Add --out, --force, --workers and --ray, which say where a sweep runs and is saved."""
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: a folder in runs/)"
    )
    parser.add_argument("--force", action="store_true", help="use a folder that holds other work")
    add_workers(parser)
    parser.add_argument("--ray", metavar="HOST:PORT", help="run on this Ray cluster")


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """If the block is interrupted, tell the user how to go on with the sweep."""
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt("Finished jobs are saved. The same command goes on.") from None
