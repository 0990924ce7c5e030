"""Measure the quality of the rescue solver's plans. Run it on an idle machine.

Usage: `python benchmarks/rescue.py [FOLDER]`. The folder holds instances, and an optima.csv with
their file names and proven optima.
"""

import csv
import functools
import itertools
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dispatch_gym import rescue
from dispatch_gym.io.export import finding, paragraph
from dispatch_gym.rescue.instance import read_instance
from dispatch_gym.rescue.solvers import exact
from dispatch_gym.rescue.solvers.bounds.by_severity import bound_by_severity
from dispatch_gym.rescue.solvers.bounds.by_time import bound_by_time
from dispatch_gym.rescue.solvers.bounds.guide import guide_of
from dispatch_gym.rescue.solvers.bounds.relaxation import relax

MODELS = {"assignment": False, "collaboration": True}  # whether incidents need several units
SIZES = [
    (10, 20),
    (10, 200),
    (20, 100),
    (20, 200),
    (50, 100),
    (50, 200),
    (500, 2_000),
]  # units and incidents
INSTANCES = 5  # of each model and size
SMALL_SIZES, SMALL_INSTANCES = [(4, 6), (6, 7), (10, 7)], 10  # with collaboration, solved exactly
SECONDS = 1  # of search, which is the default
LONG_SECONDS = 60
LONG_SEARCH_SIZE = (50, 200)
LONG_SEARCH_INSTANCES = {"assignment": 2, "collaboration": 1}


class SolverFigures(NamedTuple):
    """What is measured on one instance. The harms are shares of `greedy`'s."""

    ratio_harm: float
    best_harm: float
    gap: float
    solve_seconds: float
    bound_seconds: float


def known_optima(folder: Path) -> str:
    """Say how often `best` reaches the proven optima of the folder's instances."""
    with (folder / "optima.csv").open() as file:
        _, *optima = csv.reader(file)
    lines = []
    for seconds, seeds in ((SECONDS, 3), (5 * SECONDS, 1)):
        is_optimal = [
            rescue.solve(folder / name, seconds=seconds, seed=seed).harm == float(optimum)
            for name, optimum in optima
            for seed in range(seeds)
        ]
        lines.append(
            f"In {seconds:g} s, {sum(is_optimal)} of {len(is_optimal)} runs reach the optimum."
        )
    return "\n".join(lines)


def measure(units: int, incidents: int, collaboration: bool, seed: int) -> SolverFigures:
    """Solve one generated instance by `greedy`, `ratio` and `best`, and bound its harm."""
    instance = read_instance(rescue.generate(units, incidents, collaboration, seed))
    greedy, ratio = (rescue.solve(instance, method).harm for method in ("greedy", "ratio"))
    started = time.perf_counter()
    plan = rescue.solve(instance, seconds=SECONDS)
    solved = time.perf_counter()
    gap = plan.gap
    bounded = time.perf_counter()
    return SolverFigures(
        ratio / greedy, plan.harm / greedy, gap, solved - started, bounded - solved
    )


def against_optima() -> str:
    """A table of how far the plan and each bound are from the optimum, with collaboration."""
    rows = [["units × incidents", "best", "bound by time", "bound by severity"]]
    is_quick = functools.partial(exact.is_small, share=0.2)
    for size in SMALL_SIZES:
        drawn = (read_instance(rescue.generate(*size, True, seed)) for seed in itertools.count())
        shares = []
        for instance in itertools.islice(filter(is_quick, drawn), SMALL_INSTANCES):
            plan, relaxation = rescue.solve(instance, seconds=SECONDS), relax(instance)
            guide = guide_of(relaxation, plan.harm, plan.visits)
            bounds = (bound(relaxation, guide, 2) for bound in (bound_by_time, bound_by_severity))
            shares.append(np.array([plan.harm, *bounds]) / rescue.solve(instance, "exact").harm)
        rows.append([f"{size[0]} × {size[1]}", *(f"{x - 1:+.2%}" for x in np.mean(shares, axis=0))])
    return finding("Each figure is the mean distance from the proven optimum.", rows)


def quality_by_size() -> str:
    """A table of the mean figures for each model and size."""
    rows = [
        [
            "model",
            "units × incidents",
            "ratio",
            "best",
            "gap",
            "largest gap",
            "solve (s)",
            "bound (s)",
        ]
    ]
    savings = []
    for model, collaboration in MODELS.items():
        for units, incidents in SIZES:
            runs = [measure(units, incidents, collaboration, seed) for seed in range(INSTANCES)]
            mean = SolverFigures(*np.mean(runs, axis=0))
            savings.append(1 - mean.best_harm)
            harms = f"{mean.ratio_harm:.3f}", f"{mean.best_harm:.3f}"
            seconds = f"{mean.solve_seconds:.1f}", f"{mean.bound_seconds:.1f}"
            gaps = f"{mean.gap:.1%}", f"{max(run.gap for run in runs):.1%}"
            rows.append([model, f"{units} × {incidents:,}", *harms, *gaps, *seconds])
    sentence = (
        f"With {SECONDS:g} s of search, best has {min(savings):.0%} to {max(savings):.0%} less "
        "harm than greedy."
    )
    key = "The columns ratio and best give each method's harm as a share of greedy's."
    return finding(sentence, rows, text_columns=2, note=key)


def longer_search() -> str:
    """Say how much more harm the default search leaves than a long one."""
    units, incidents = LONG_SEARCH_SIZE
    lines = []
    for model, collaboration in MODELS.items():
        excesses = []
        for seed in range(LONG_SEARCH_INSTANCES[model]):
            instance = rescue.generate(units, incidents, collaboration, seed)
            short, long = (rescue.solve(instance, seconds=s).harm for s in (SECONDS, LONG_SECONDS))
            excesses.append(f"{short / long - 1:.2%}")
        sentence = (
            f"In the {model} model at {units} × {incidents}, {SECONDS:g} s of search leaves "
            f"{' and '.join(excesses)} more harm than {LONG_SECONDS:g} s."
        )
        lines.append(paragraph(sentence))
    return "\n".join(lines)


def main(folders: list[str]) -> None:
    for collaboration in MODELS.values():  # compiles, before timing
        rescue.solve(rescue.generate(12, 40, collaboration), seconds=0).gap  # noqa: B018
    for folder in folders:
        print(known_optima(Path(folder)), end="\n\n", flush=True)
    print(quality_by_size(), end="\n\n", flush=True)
    print(against_optima(), end="\n\n", flush=True)
    print(longer_search())


if __name__ == "__main__":
    main(sys.argv[1:])
