"""Say what is understood of a call log."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_log_options, log_options_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="CSV files or workbooks")
    parser.add_argument("--zones", type=Path, metavar="FILE", help="the places of the log's codes")
    options.add_json(parser)
    add_log_options(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.city.logs.zone_table import read_zones
    from dispatch_gym.cli.city import log_summary
    from dispatch_gym.io import export

    log_options = log_options_of(given)
    zones, notes = read_zones(given.zones, log_options) if given.zones else (None, [])
    log = read_log(given.logs, log_options, zones)
    log.notes += notes
    if given.json:
        print(export.as_json(log_summary.as_dict(log)), end="")
    else:
        print(log_summary.as_text(log))
