"""Measure the first run, and then speed side by side. Run it on an idle machine."""

import argparse
import contextlib
import os
import time
import tracemalloc
from collections.abc import Iterator, Sequence

import first_run
from workloads import ENVS, Workload, episodes, learning_steps, simpy_episode, steps, vector_steps

from dispatch_gym.io.export import finding
from dispatch_gym.registry import ENVIRONMENTS

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"
# id: the rule whose actions are replayed
STEPPED = {
    GRID: "dnn",
    PREPAREDNESS: "composite-sen",
    "AmbulanceGridRule-v0": "random",
    "AmbulancePreparednessRule-v0": "random",
    "AmbulanceAssignment-v0": "assignment",
    "AmbulanceCity-v1": "closest",
    "AmbulanceRedeploy-v1": "dmexclp",
}
STEPPED_IN_PYTHON = {
    "RescueScheduling-v1": "ratio",
    "RescueCollaboration-v1": "ratio",
    "MassCasualty-v0": "triage-greedy",
}

CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []

Row = tuple[str, ...]


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Hold this thread, and those that it starts, to so many cores, where the system can."""
    if not CORES:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def rates(rounds: int, *workloads: Workload) -> list[float]:
    """The best work a second of each. They take turns, so that noise hits them alike."""
    best = [0.0] * len(workloads)
    for _ in range(rounds):
        for index, workload in enumerate(workloads):
            start = time.perf_counter()
            work = workload()
            best[index] = max(best[index], work / (time.perf_counter() - start))
    return best


def per_second(rate: float, unit: str) -> str:
    return f"{rate / 1e6:.2f} M {unit}/s" if rate >= 1e6 else f"{rate / 1e3:.0f} k {unit}/s"


def speed_row(what: str, pair: Sequence[float], unit: str) -> Row:
    ours, theirs = pair
    return what, per_second(ours, unit), per_second(theirs, unit), f"{ours / theirs:.3g}×"


def against_simpy(rounds: int) -> Iterator[Row]:
    for rule in ("nn", "centrality"):
        ours, theirs = rates(3 * rounds, episodes(GRID, rule, 60), simpy_episode(rule))
        yield speed_row(f"Episodes of {rule}, against SimPy", (ours, theirs), "calls")


def against_cartpole(rounds: int) -> Iterator[Row]:
    cartpole = steps("CartPole-v1", None, 25_000)
    for env_id, rule in STEPPED.items():
        single, batch = steps(env_id, rule, 25_000), vector_steps(env_id, rule)
        one, many, theirs = rates(rounds, single, batch, cartpole)
        yield speed_row(f"{env_id}, against CartPole", (one, theirs), "steps")
        yield speed_row(f"{ENVS} of them, against one CartPole", (many, theirs), "steps")
        with on_cores(2):
            pair = rates(rounds, vector_steps(env_id, rule, threads=2), cartpole)
        yield speed_row("The same on two cores", pair, "steps")
    for env_id, rule in STEPPED_IN_PYTHON.items():
        single, batch = steps(env_id, rule, 2_000), vector_steps(env_id, rule, least_steps=0)
        one, many, theirs = rates(min(rounds, 3), single, batch, cartpole)
        yield speed_row(f"{env_id}, against CartPole", (one, theirs), "steps")
        yield speed_row(f"{ENVS} of them, against one CartPole", (many, theirs), "steps")


def through_for_learning(rounds: int) -> Iterator[Row]:
    cartpole = steps("CartPole-v1", None, 25_000)
    for env_id in (env_id for env_id in ENVIRONMENTS if env_id.startswith("Ambulance")):
        for play, candidates in (("first", 1), ("random", 6)):
            single = learning_steps(env_id, candidates, 25_000)
            batch = learning_steps(env_id, candidates, 2_000, ENVS)  # two episodes
            one, many, theirs = rates(min(rounds, 3), single, batch, cartpole)
            yield speed_row(f"for_learning, {env_id}, {play}", (one, theirs), "steps")
            yield speed_row(f"{ENVS} of them, against one CartPole", (many, theirs), "steps")


def scaling(rounds: int) -> Iterator[Row]:
    usual, long = episodes(GRID, "centrality", 20), episodes(GRID, "centrality", 20, calls=125_000)
    short_rate, long_rate = rates(rounds, usual, long)
    for what, amounts, unit in (
        ("time", (125e6 / long_rate, 12.5e6 / short_rate), "ms"),
        ("memory", (_peak_megabytes(long), _peak_megabytes(usual)), "MB"),
    ):
        ratio = amounts[0] / amounts[1]
        cells = (f"{amount:.2f} {unit}" for amount in amounts)
        yield (f"Ten times the calls: {what}", *cells, f"{ratio:.3g}×")
    # Every zone has calls in both, which is what a decision's cost depends on.
    crowded = (episodes(GRID, "centrality", 4, call_rate=10, calls=n) for n in (100_000, 5_000))
    what = "Queues of up to 85,000 calls, against up to 4,000"
    yield speed_row(what, rates(rounds, *crowded), "calls")
    endless = episodes(GRID, "centrality", 20, units=1)
    what = "A queue of thousands (1 unit), against the usual"
    yield speed_row(what, rates(rounds, endless, usual), "calls")


def _peak_megabytes(workload: Workload) -> float:
    tracemalloc.start()
    workload()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def large_grid(rounds: int) -> Iterator[Row]:
    large = {"size": 30, "units": 50, "call_rate": 4}
    for env_id, rule, count in (
        (GRID, "nn", 40),
        (GRID, "centrality", 40),
        (PREPAREDNESS, "closest", 400),
        (PREPAREDNESS, "composite-misery", 200),
        (PREPAREDNESS, "composite-sen", 100),
    ):
        both = episodes(env_id, rule, count, **large), episodes(env_id, rule, 60)
        what = f"30 × 30, 50 units, {rule}, against 5 × 5"
        yield speed_row(what, rates(min(rounds, 2), *both), "calls")
    both = steps(GRID, "dnn", 10_000, **large), steps(GRID, "dnn", 10_000)
    what = f"30 × 30, 50 units, {GRID}, against 5 × 5"
    yield speed_row(what, rates(rounds, *both), "steps")


def speeds(rounds: int) -> str:
    benchmarks = against_simpy, against_cartpole, through_for_learning, scaling, large_grid
    rows = [row for benchmark in benchmarks for row in benchmark(rounds)]
    _, rate, _, ratio = rows[0]
    sentence = f"Whole episodes under nn run at {rate}, which is {ratio} the speed of SimPy."
    return finding(sentence, [("What", "Measured", "Against", "Ratio"), *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="runs of each workload (default: 7)")
    rounds = max(parser.parse_args().rounds, 1)
    print(first_run.measure(min(rounds, first_run.ROUNDS)), end="\n\n", flush=True)
    with on_cores(1):
        print(speeds(rounds))


if __name__ == "__main__":
    main()
