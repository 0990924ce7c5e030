"""Write a redeployment policy as a table for a control room, and find what that costs."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files
from dispatch_gym.io.plugins import run_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    parser.add_argument("--policy", required=True, help="a station rule, or an agent's folder")
    options.add_settings(parser)
    parser.add_argument(
        "--episodes", type=int, default=100, help="of the comparison (default: 100)"
    )
    options.add_seed(parser, "of its first episode")
    options.add_workers(parser)
    options.add_folder(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.ambulance.table_file import table_csv
    from dispatch_gym.io import export
    from dispatch_gym.planning.compliance import compliance_table
    from dispatch_gym.planning.compliance_page import render

    run_plugins(given.plugin)
    settings = {**parse_settings(given.set), "city": str(given.city)}
    folder = options.new_folder(given.out, f"{given.city.resolve().name}-table")
    if "," in str(folder):
        raise InputError(f"A rule cannot name {folder}, which has a comma. Choose another --out.")
    found = compliance_table(
        settings, given.policy, given.episodes, given.seed, given.workers, progress=True
    )
    baseline = found.baseline(folder / "table.csv")
    summary = {**found.as_dict(), "baseline": baseline}
    files.write(folder / "table.csv", table_csv(found.rule.table))
    files.write(folder / "table.html", render(found))
    files.write(folder / "cost.json", export.as_json(summary))
    if given.json:
        print(export.as_json({"folder": folder, **summary}), end="")
    else:
        moves = f", with moves_per_shift={found.moves}" if found.moves else ""
        print(found, end="\n\n")
        print(export.paragraph(f"Print {folder / 'table.html'}. It plays as {baseline}{moves}."))
