"""The rescue solver's quality: `python benchmarks/rescue.py [FOLDER]`, on an idle machine.

The folder holds instances, and an optima.csv of their names and proven optima.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

from dispatch_gym import rescue
from dispatch_gym.io.export import markdown
from dispatch_gym.rescue.instance import read_instance

SIZES = (10, 20), (10, 200), (20, 100), (50, 200), (500, 2_000)
INSTANCES = 2
MODELS = {"assignment": False, "collaboration": True}


def optima(folder: Path) -> str:
    with (folder / "optima.csv").open() as file:
        known = list(csv.reader(file))[1:]
    lines = []
    for seconds, seeds in ((1, 3), (5, 1)):
        hits = [
            rescue.solve(folder / n, seconds=seconds, seed=s).harm == float(best)
            for n, best in known
            for s in range(seeds)
        ]
        lines.append(f"In {seconds} s, {sum(hits)} of {len(hits)} runs reach the optimum.")
    return "\n".join(lines)


def sizes() -> str:
    rows = [("Model", "Units × incidents", "`ratio`", "`best`", "Gap", "Seconds", "For the bound")]
    for model, collaboration in MODELS.items():
        for size in SIZES:
            found = []
            for seed in range(INSTANCES):
                instance = read_instance(rescue.generate(*size, collaboration, seed))
                greedy, ratio = (rescue.solve(instance, name).harm for name in ("greedy", "ratio"))
                start = time.perf_counter()
                plan, solved = rescue.solve(instance), time.perf_counter()
                gap, bounded = plan.gap, time.perf_counter()
                found.append(
                    (ratio / greedy, plan.harm / greedy, gap, solved - start, bounded - solved)
                )
            cells = "{:.3f} {:.3f} {:.1%} {:.1f} {:.1f}".format(*np.mean(found, axis=0)).split()
            rows.append((model, "{} × {:,}".format(*size), *cells))  # type: ignore[arg-type]
    return markdown(rows)


def patience() -> str:
    lines = []
    for model, collaboration in MODELS.items():
        instances = (
            rescue.generate(50, 200, collaboration, seed) for seed in range(2 - collaboration)
        )
        losses = [
            rescue.solve(own).harm / rescue.solve(own, seconds=60).harm - 1 for own in instances
        ]
        lines.append(
            f"{model}, 50 × 200: 1 s is above 60 s by {', '.join(f'{n:.2%}' for n in losses)}"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    rescue.solve(rescue.generate(12, 40), seconds=0).gap  # noqa: B018  # compiles
    for folder in sys.argv[1:]:
        print(optima(Path(folder)), flush=True)
    print(sizes(), flush=True)
    print(patience())
