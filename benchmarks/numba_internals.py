"""Measure what each undocumented numba feature buys, by switching it off. Needs an idle machine."""

import argparse
import contextlib
import functools
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import first_run
import numpy as np
from workloads import Workload, episodes, steps, vector_steps

from dispatch_gym.io.export import finding
from dispatch_gym.jit.internals import FEATURES

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"
AGENT = str(Path(__file__).resolve().parents[1] / "agents/grid")
WORKLOADS: dict[str, Callable[[], Workload]] = {
    "centrality": lambda: episodes(GRID, "centrality", 40),
    "composite-sen": lambda: episodes(PREPAREDNESS, "composite-sen", 150),
    "agent": lambda: episodes(GRID, AGENT, 3),
    "one env": lambda: steps(GRID, "dnn", 10_000),
    "batch": lambda: vector_steps("AmbulanceGridRule-v0", "random", threads=2),
}


@functools.cache
def prepared(name: str) -> Workload:
    workload = WORKLOADS[name]()
    workload()  # compiles
    return workload


def seconds(name: str) -> float:
    workload, start = prepared(name), time.process_time()
    workload()
    return time.process_time() - start


@contextlib.contextmanager
def switched_off(features: str) -> Iterator[None]:
    """Processes that start meanwhile do without these features."""
    os.environ["DISPATCH_GYM_WITHOUT"] = features
    try:
        yield
    finally:
        del os.environ["DISPATCH_GYM_WITHOUT"]


def start_slowdowns(features: str) -> list[float]:
    """The first step's time without the features over its time with them: cold, and then warm."""
    arguments, ratios = ["-c", first_run.FIRST_STEP], []
    for _ in range(first_run.ROUNDS):
        with switched_off(features):
            without = first_run.cold_and_warm(arguments)
        ratios.append(np.divide(without, first_run.cold_and_warm(arguments)))
    return np.median(ratios, axis=0).tolist()


def slowdowns(features: str, rounds: int) -> list[float]:
    """Each workload's time without the features, over its time with them. The two take turns."""
    ratios, context = [], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context) as without:
        for name in WORKLOADS:
            with switched_off(features):
                pairs = [
                    (without.submit(seconds, name).result(), seconds(name)) for _ in range(rounds)
                ]
            ratios.append(statistics.median(slow / fast for slow, fast in pairs))
    return ratios + start_slowdowns(features)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="runs of each workload (default: 9)")
    rounds = max(parser.parse_args().rounds, 1)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        found = {name: slowdowns(name, rounds) for name in (*sorted(FEATURES), "all")}
    slowest = max(found["all"][: len(WORKLOADS)])
    sentence = (
        f"With numba's documented API alone, a workload takes up to {slowest:.1f} times as long."
    )
    header = ("Without", *WORKLOADS, "cold start", "warm start")
    rows = [(name, *(f"{ratio:.2f}" for ratio in ratios)) for name, ratios in found.items()]
    note = "Each figure is the time without the feature, divided by the time with it."
    print(finding(sentence, [header, *rows], note=note))


if __name__ == "__main__":
    main()
