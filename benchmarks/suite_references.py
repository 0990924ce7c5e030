"""Work out what is stored with the benchmark's tasks: `python benchmarks/suite_references.py`.

Give the names of tracks to do only those. An entry that is stored already is kept, so the script
can be stopped and run again. Delete a track's file to work it out afresh.
"""

import argparse
import json
from typing import Any

import numpy as np

from dispatch_gym import evaluate, rescue
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io import export, files, saved
from dispatch_gym.registry import make_env
from dispatch_gym.suite.catalogue import TRACKS, Task, tasks
from dispatch_gym.suite.references import Headroom, Reference, reference_file

# For each track: the look-ahead policy, and on how many of a task's episodes to play it.
LOOK_AHEAD = {
    "grid": ("rollout:base={rule},futures=100,depth=30", 3),
    "preparedness": ("rollout:base=closest,futures=200,depth={depth}", 10),
    "assignment": ("rollout:base=assignment,futures=50,depth=6", 2),
    "rescue-scheduling": ("best", None),
    "rescue-collaboration": ("best", None),
    "casualty": ("planner", None),
}
SOLVED_EXACTLY = ("grid", "one-unit")


def values(task: Task, policy: str, episodes: int | None, workers: int | None) -> Any:
    """The main metric in each of the task's first so many episodes."""
    seeds = task.seeds[:episodes]
    result = evaluate(task.env_id, policy, len(seeds), seeds[0], task.env_kwargs, workers=workers)
    return result.values(policy)


def headroom(name: str, theirs: Any, rule: Any) -> Headroom:
    """The gain of some values over the rule's, in as many episodes."""
    mean, low, high = percent_change(theirs, rule[: len(theirs)])
    return Headroom(name, Estimate(*(round(-one, 3) for one in (mean, high, low))), len(theirs))


def rescue_limit(task: Task, rule: Any) -> Headroom:
    """From the optimum of each instance where it is quick to prove, or else from a lower bound."""
    env, bounds, are_optima = make_env(task.env_id, task.env_kwargs), [], True
    for seed in task.seeds:
        env.reset(seed=seed)
        plan = rescue.solve(env.episode.instance, iterations=20_000)
        bounds.append(plan.bound)
        are_optima &= plan.gap < 1e-9
    return headroom("optimum" if are_optima else "bound", np.array(bounds), rule)


def complete(track: str, task: Task, entry: dict[str, Any], given: argparse.Namespace) -> None:
    """Add what the task's entry lacks."""
    name = entry.get("rule") or tune(task.env_id, task.env_kwargs, given.workers).best
    rule = values(task, name, None, given.workers)
    entry |= Reference(name, float(rule.mean())).as_dict()
    if track in LOOK_AHEAD and "look_ahead" not in entry and not given.rules_only:
        policy, episodes = LOOK_AHEAD[track]
        policy = policy.format(
            rule=name.replace(",", "+"), depth=max(12, task.env_kwargs.get("units", 0))
        )
        played = values(task, policy, episodes, given.workers)
        entry["look_ahead"] = headroom(policy, played, rule).as_dict()
    if "limit" not in entry and (track, task.name) == SOLVED_EXACTLY:
        played = values(task, "optimal", None, given.workers)
        entry["limit"] = headroom("optimum", played, rule).as_dict()
    if "limit" not in entry and track.startswith("rescue"):
        entry["limit"] = rescue_limit(task, rule).as_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracks", nargs="*")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--rules-only", action="store_true", help="leave the look-ahead for later")
    given = parser.parse_args()
    for track in given.tracks or [name for name, one in TRACKS.items() if not one.rules_from]:
        path = reference_file(track)
        entries = json.loads(path.read_text())["tasks"] if path.exists() else {}
        for task in tasks(track):
            complete(track, task, entries.setdefault(task.name, {}), given)
            content = {"format": saved.BENCHMARK_FORMAT, "tasks": entries}
            files.write(path, export.as_json(content), overwrite=True)
            print(track, task.name, entries[task.name], flush=True)


if __name__ == "__main__":
    main()
