"""How well Stable-Baselines3's algorithms learn here: the tables, and the learning curves.

It first carries out the runs that the folder lacks, so it can be stopped and started again.
"""

import argparse
import itertools
import json
import multiprocessing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, MultipleLocator, NullLocator
from stock_runs import METHODS, Run, carry_out

from dispatch_gym.core.cores import worker_count
from dispatch_gym.evaluation.statistics import estimate, percent_terms
from dispatch_gym.io import files
from dispatch_gym.io.export import markdown
from dispatch_gym.plots import COLOURS, MARKERS, new_figure, save_figure, tidy

GRID, GRID_RULE = "AmbulanceGrid-v0", "AmbulanceGridRule-v0"
PREPAREDNESS, PREPAREDNESS_RULE = "AmbulancePreparedness-v0", "AmbulancePreparednessRule-v0"
# id: the episodes of its final score
PAPER_IDS = {GRID: 100, GRID_RULE: 100, PREPAREDNESS: 1_000, PREPAREDNESS_RULE: 1_000}
DEFAULT_STEPS, PUBLISHED_STEPS = 300_000, 3_000_000
# id: its steps, which take under five minutes, and its episodes
OTHER_IDS = {
    "AmbulanceAssignment-v0": (PUBLISHED_STEPS, 100),
    "AmbulanceCity-v0": (PUBLISHED_STEPS, 200),
    "AmbulanceRedeploy-v0": (PUBLISHED_STEPS, 200),
    "RescueScheduling-v1": (1_000_000, 200),
    "RescueCollaboration-v1": (1_000_000, 200),
    "MassCasualty-v0": (250_000, 50),
}
# Neither the wrapper nor the settings were tuned on these.
OTHER_CONDITIONS: list[tuple[str, dict[str, Any]]] = [
    (GRID, {"pattern": "bipartite", "units": 4, "hospital_prob": 0.7}),
    (GRID, {"size": 9, "units": 6, "hospital_prob": 0.2, "call_rate": 1.4}),
    (GRID_RULE, {"pattern": "centered", "units": 2, "hospital_prob": 0.2}),
    (GRID_RULE, {"pattern": "cornered", "units": 4, "hospital_prob": 0.6}),
    (PREPAREDNESS, {"pattern": "centered", "units": 8}),
    (PREPAREDNESS, {"pattern": "cornered", "units": 6}),
    (PREPAREDNESS_RULE, {"pattern": "bipartite", "units": 10}),
    (PREPAREDNESS_RULE, {"pattern": "uniform", "units": 10}),
]
SEEDS = (1, 2, 3)
WIDE_TICKS = (-10, -5, 0, 5, 10, 30, 100, 300, 1_000, 3_000)

Record = dict[str, Any]


def planned_runs() -> Iterator[Run]:
    for seed, (env_id, episodes) in itertools.product(SEEDS, PAPER_IDS.items()):
        yield Run("published", env_id, {}, seed, PUBLISHED_STEPS, episodes)
        yield Run("ppo", env_id, {}, seed, DEFAULT_STEPS, episodes)
        yield Run("dqn", env_id, {}, seed, DEFAULT_STEPS, episodes)
    for env_id, (steps, episodes) in OTHER_IDS.items():
        yield Run("published", env_id, {}, 1, steps, episodes)
    for env_id, arguments in OTHER_CONDITIONS:
        yield Run("published", env_id, arguments, 1, PUBLISHED_STEPS, PAPER_IDS[env_id])
        yield Run("ppo", env_id, arguments, 1, DEFAULT_STEPS, PAPER_IDS[env_id])
    for env_id, episodes in PAPER_IDS.items():
        yield Run("raw", env_id, {}, 1, DEFAULT_STEPS, episodes)
        yield Run("normalised", env_id, {}, 1, PUBLISHED_STEPS, episodes)


def condition(run: Run) -> str:
    return ", ".join([run.env_id, *(f"{key}={value}" for key, value in run.arguments.items())])


def records_of(runs: list[Run], folder: Path, workers: int) -> list[Record]:
    """Each run's record, from the folder or else by carrying it out."""

    def path(run: Run) -> Path:
        return folder / f"{run.method} {condition(run)} {run.seed} {run.steps}.json"

    missing = [run for run in runs if not path(run).exists()]
    with multiprocessing.get_context("spawn").Pool(workers, maxtasksperchild=1) as pool:
        for record in pool.imap_unordered(carry_out, missing):
            files.write(path(Run(**record["run"])), json.dumps(record), overwrite=False)
    return [json.loads(path(run).read_text()) for run in runs]


def cell(records: list[Record], policy: str, reference: str) -> str:
    """A paired change in percent with its interval, and then each training seed's change."""
    scores = [{key: np.array(values) for key, values in r["scores"].items()} for r in records]
    terms = np.array([percent_terms(each[policy], each[reference]) for each in scores])
    digits = 0 if abs(terms.mean()) >= 100 else 1
    seeds = " ".join(f"{mean:+.{digits}f}" for mean in terms.mean(axis=1))
    written = estimate(terms.mean(axis=0)).text(digits) + (f" ({seeds})" if len(terms) > 1 else "")
    return written.replace("-", "−")


def table(records: list[Record]) -> str:
    """One method's table, with a row for each condition."""
    rows = [["Condition", "Best fixed rule", "Against it", "Against untrained", "Seconds"]]
    for name in dict.fromkeys(condition(Run(**record["run"])) for record in records):
        some = [record for record in records if condition(Run(**record["run"])) == name]
        changes = (cell(some, "trained", reference) for reference in ("rule", "untrained"))
        longest = max(record["seconds"] for record in some)
        rows.append([f"`{name}`", f"`{some[0]['rule']}`", *changes, f"{longest:.0f}"])
    return markdown(rows)


def percent_label(percent: float, _: Any) -> str:
    return f"{percent:+,.0f}".replace("-", "−") if percent else "0"


def draw_curves(records: list[Record]) -> Figure:
    """A panel for each id of the two papers, with a line for each method and training seed."""
    figure = new_figure(10, 7.5)
    for axes, env_id in zip(figure.subplots(2, 2).flat, PAPER_IDS, strict=True):
        axes.set_xscale("symlog", linthresh=10_000, linscale=0.5)
        axes.set_yscale("symlog", linthresh=10)
        for record in records:
            run = Run(**record["run"])
            if condition(run) == env_id:
                style = list(METHODS).index(run.method)
                axes.plot(
                    *zip(*record["curve"], strict=True),
                    color=COLOURS[style],
                    marker=MARKERS[style],
                    markersize=4,
                    linewidth=1.2,
                    label=METHODS[run.method] if run.seed == SEEDS[0] else None,
                )
        axes.axhline(0, color="black", linestyle="--", linewidth=1, label="the best fixed rule")
        axes.set(title=env_id, xlabel="Training steps", ylabel="Mean response against the rule (%)")
        axes.set_xlim(left=-1_000)
        axes.xaxis.set_major_formatter(EngFormatter())
        is_narrow = axes.get_ylim()[1] < 10
        axes.yaxis.set_major_locator(MultipleLocator() if is_narrow else FixedLocator(WIDE_TICKS))
        axes.yaxis.set_major_formatter(percent_label)
        axes.yaxis.set_minor_locator(NullLocator())
        tidy(axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/stock_learning"))
    parser.add_argument("--workers", type=int, help="runs at a time (default: one for each core)")
    given = parser.parse_args(arguments)
    records = records_of(list(planned_runs()), given.folder, worker_count(given.workers))
    for method, title in METHODS.items():
        if some := [record for record in records if record["run"]["method"] == method]:
            print(f"### {title}\n\n{table(some)}\n")
    save_figure(draw_curves(records), given.folder / "curves.png", overwrite=True)
    print(f"The learning curves are in {given.folder / 'curves.png'}.")


if __name__ == "__main__":
    main()
