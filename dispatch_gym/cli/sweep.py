"""Run environments × arguments × policies × seeds from a TOML file. Run it again to resume."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.io import export
from dispatch_gym.io.plugins import run_plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE.toml", help="what to run")
    options.add_sweeping(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.experiments.sweeps import tables
    from dispatch_gym.experiments.sweeps.plan import read_plan
    from dispatch_gym.experiments.sweeps.store import run_sweep

    run_plugins(given.plugin)
    jobs, folder = read_plan(given.file), given.out or options.RUNS / given.file.stem
    with options.resumable():
        records = run_sweep(jobs, folder, given.workers, given.ray, given.plugin, given.force)
        tables.save_tables(records, folder)
    if given.json:
        print(export.as_json({"folder": folder, "summary": tables.summary_rows(records)}), end="")
    else:
        print(
            f"{tables.summary_text(jobs, records)}\n\nsummary.csv and episodes.csv are in {folder}"
        )
