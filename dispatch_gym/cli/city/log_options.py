"""The flags that say how to read a call log."""

import argparse
import dataclasses
import datetime

from dispatch_gym.city.logs.options import NO_COLUMN, ROLES, LogOptions, flag
from dispatch_gym.cli.options import add_dialect


def add_log_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each field of `LogOptions`, and one for each role of a column."""
    log = parser.add_argument_group("reading the log")
    log.add_argument(
        "--where",
        action="append",
        metavar="COLUMN=A,B",
        help="keep rows with these values; != drops them, ~ matches part of a cell; repeatable",
    )
    for name, which in (("--since", "first"), ("--until", "last")):
        log.add_argument(name, type=_day, metavar="YYYY-MM-DD", help=f"the {which} day to read")
    log.add_argument(
        "--keep-going",
        action="store_true",
        default=None,
        help="go on though many rows are dropped, or most have no time of day",
    )
    order = log.add_mutually_exclusive_group()
    for first, dates, reads in (
        ("day", "dmy", "3 April"),
        ("month", "mdy", "4 March"),
        ("year", "ymd", "5 April 2003"),
    ):
        order.add_argument(
            f"--{first}-first",
            dest="dates",
            action="store_const",
            const=dates,
            help=f"03/04/05 is {reads}",
        )
    log.add_argument("--timezone", help="such as Europe/London, for UTC times and clock changes")
    log.add_argument("--crs", help="of projected coordinates, such as EPSG:27700")
    log.add_argument("--max-km", type=float, help="drop calls farther from the middle")
    add_dialect(log)
    log.add_argument("--sheet", help="of a workbook (default: the longest)")
    columns = parser.add_argument_group(
        f"columns, in place of the guesses ({NO_COLUMN}: no column)"
    )
    for role, meaning in ROLES.items():
        columns.add_argument(flag(role), dest=f"column_{role}", metavar="COLUMN", help=meaning)


def _day(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write a day as 2025-03-31, not {text!r}") from None


def log_options_of(given: argparse.Namespace, base: LogOptions | None = None) -> LogOptions:
    """The options that the flags give, on top of those with which an earlier log was read."""
    base, flags = base or LogOptions(), vars(given)
    columns = {role: name for role in ROLES if (name := flags[f"column_{role}"])}
    names = (field.name for field in dataclasses.fields(LogOptions))
    others = {name: flags[name] for name in names if flags.get(name) is not None}
    return dataclasses.replace(base, columns={**base.columns, **columns}, **others)
