"""The learning study's tables, in Markdown: `python benchmarks/learning_table.py [FOLDER]`.

It first runs whatever part of learning_study.toml the folder lacks.
"""

import itertools
import sys
from pathlib import Path

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import estimate, percent_terms
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.experiments.sweeps.plan import read_plan
from dispatch_gym.experiments.sweeps.store import run_sweep
from dispatch_gym.io.export import markdown

NAMES = {"q": "Q-learning", "ppo": "PPO"}


def responses(records: list[Record], policy: str) -> Array:
    """Return a policy's mean response as [training seed, episode]."""
    return np.array([r["metrics"]["mean_response"] for r in records if r["policy"] == policy])


def comparisons(records: list[Record]) -> dict[str, Array]:
    """Return percent changes as [training seed, episode], whose mean is the overall change."""
    pairs = {name: (policy, "tuned") for policy, name in NAMES.items()}
    pairs["`assignment` against the best paper rule"] = "assignment", "tuned-paper"
    pairs["Q-learning against `assignment`"] = "q", "assignment"
    found = {name: [responses(records, side) for side in pair] for name, pair in pairs.items()}
    return {
        name: np.array([percent_terms(one_seed, theirs[0]) for one_seed in ours])
        for name, (ours, theirs) in found.items()
        if len(ours) and len(theirs)
    }


def cell(terms: Array) -> str:
    """Write a change with its interval, and then each training seed's change."""
    seeds = " ".join(f"{mean:+.1f}" for mean in terms.mean(axis=1))
    written = estimate(terms.mean(axis=0)).text(1) + (f" ({seeds})" if len(terms) > 1 else "")
    return written.replace("-", "−")


def table(records: list[Record]) -> str:
    """Write one id's table, with a row for each condition."""
    rows, all_terms = [], []
    for settings, group in itertools.groupby(records, key=lambda record: record["set"]):
        of_condition = list(group)
        best = next(record for record in of_condition if record["policy"] == "tuned")
        all_terms.append(comparisons(of_condition))
        condition = ", ".join(map(str, settings.values()))
        minutes = f"{responses(of_condition, 'tuned').mean():.3f}"
        rows.append([condition, f"`{best['rule']}`", minutes, *map(cell, all_terms[-1].values())])
    columns = list(all_terms[0])
    means = [cell(np.mean([terms[name] for terms in all_terms], axis=0)) for name in columns]
    header = [", ".join(records[0]["set"]), "Best fixed rule", "Its minutes", *columns]
    slowest = max(record["seconds"] for record in records if record["recipe"])
    body = markdown([header, *rows, ["**Mean**", "", "", *(f"**{mean}**" for mean in means)]])
    return f"{body}\n\nThe longest run took {slowest:.0f} s, scoring included."


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "runs/learning_study")
    finished = run_sweep(read_plan(Path(__file__).with_name("learning_study.toml")), folder)
    for env_id, of_env in itertools.groupby(finished, key=lambda record: record["env"]):
        print(f"### {env_id}\n\n{table(list(of_env))}\n")
