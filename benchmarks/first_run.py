"""Time a newcomer's first commands, as whole processes, with and without compiled code on disk."""

import argparse
import importlib.util
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dispatch_gym.io.export import finding

ROUNDS = 3
FIRST_STEP = """
import gymnasium as gym
env = gym.make("dispatch_gym:AmbulanceGrid-v0")
observation, info = env.reset(seed=0)
env.step(info["action_mask"].argmax())
"""
# What is timed: Python's arguments for it.
COMMANDS = {
    'gym.make("AmbulanceGrid-v0") to the first step': ["-c", FIRST_STEP],
    "python train.py": [str(Path(__file__).resolve().parents[1] / "train.py")],
}


def seconds(arguments: list[str], cache: str) -> float:
    """The wall-clock time of one Python process, which runs in an empty folder."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True
        )
        elapsed = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    return elapsed


def cold_and_warm(arguments: list[str]) -> tuple[float, float]:
    """The seconds from an empty cache, and then from the cache that this run has filled."""
    with tempfile.TemporaryDirectory() as cache:
        return seconds(arguments, cache), seconds(arguments, cache)


def measure(rounds: int) -> str:
    """A table of the median times, with their ranges."""
    can_train = importlib.util.find_spec("torch") is not None
    rows, first_times = [], []
    for what, arguments in list(COMMANDS.items())[: 2 if can_train else 1]:
        cold, warm = zip(*(cold_and_warm(arguments) for _ in range(rounds)), strict=True)
        first_times.append(statistics.median(cold))
        rows.append((what, _summary(cold), _summary(warm)))
    sentence = f"From an empty cache, the first step comes after {first_times[0]:.1f} s"
    sentence += f", and train.py ends after {first_times[1]:.1f} s." if can_train else "."
    note = "" if can_train else "train.py is not timed, since it needs the `train` extra."
    return finding(sentence, [("Seconds", "Empty cache", "Full cache"), *rows], note=note)


def _summary(times: tuple[float, ...]) -> str:
    return f"{statistics.median(times):.1f} ({min(times):.1f} to {max(times):.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="runs of each command")
    print(measure(max(parser.parse_args().rounds, 1)))
