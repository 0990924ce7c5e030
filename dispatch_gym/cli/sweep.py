"""Run environments × arguments × policies × seeds from a TOML file. Run it again to resume."""

import argparse
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.io.plugins import run_plugins

MAX_LINES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE.toml")
    options.add_sweeping(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.evaluation.statistics import Estimate
    from dispatch_gym.experiments.sweeps import tables
    from dispatch_gym.experiments.sweeps.plan import read_plan
    from dispatch_gym.experiments.sweeps.store import run_sweep
    from dispatch_gym.io import export
    from dispatch_gym.io.export import as_json

    run_plugins(given.plugin)
    jobs, folder = read_plan(given.file), given.out or options.RUNS / given.file.stem
    with options.resumable():
        records = run_sweep(jobs, folder, given.workers, given.ray, given.plugin, given.force)
        tables.save_tables(records, folder)
    summary = tables.summary_rows(records)
    if given.json:
        print(as_json({"folder": folder, "summary": summary}), end="")
        return
    names = [key for key in tables.names(records)[0] if key != "agent"]
    lines = [[*names, "mean", "against the first policy"]]
    for record, row in zip(records[:MAX_LINES], summary, strict=False):
        cells = ["" if row[key] is None else str(row[key]) for key in names]
        change = Estimate(*(row[key] for key in tables.CHANGE)).text(1, unit="%")
        lines.append([*cells, f"{row[next(iter(record['metrics']))]:.3f}", change])
    print(export.table(lines, len(names)))
    print(f"\nAll {len(jobs):,} jobs are in {folder}: summary.csv and episodes.csv")
