"""How `learned` does away from the benchmark's tasks, and with more rules to choose from.

`python benchmarks/generalists.py` prints the manual's three tables. It keeps what it has measured
in runs/generalists, so it can be stopped and run again.
"""

import argparse
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym import evaluate, suite
from dispatch_gym.agents import packaged
from dispatch_gym.agents.recipe import read_recipe
from dispatch_gym.agents.variation import Variation
from dispatch_gym.ambulance.catalogue import WELFARE
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io import export, files
from dispatch_gym.registry import make_env
from dispatch_gym.suite.references import references

FOLDER = Path(__file__).parents[1] / "runs" / "generalists"
# The ids of a group have the same ranges and the same tuned rules.
GROUPS = (
    ("AmbulanceGrid-v0", "AmbulanceGridRule-v0"),
    ("AmbulancePreparedness-v0", "AmbulancePreparednessRule-v0"),
    ("AmbulanceAssignment-v0",),
)
CALLS = 100_000  # of a scenario, in all its episodes
TUNING_EFFORT = 0.3


class Sample(NamedTuple):
    name: str
    scenarios: int
    ranges: dict[str, Any]  # in place of the recipe's


SAMPLES = (
    Sample("as-trained", 60, {}),
    Sample("large-fleets", 12, {"units": {"min": 20, "max": 60, "log": True}}),
)


def drawn_scenarios(
    group: tuple[str, ...], sample: Sample, seed: int, workers: int | None
) -> list[dict[str, Any]]:
    """New draws from the recipe's ranges, each with its tuned rule and the agents' changes."""
    recipe = read_recipe(packaged.FOLDER / group[0])
    variation = Variation(group[0], recipe.get("set", {}), recipe["vary"] | sample.ranges)
    generator, path = np.random.default_rng(seed), FOLDER / f"{group[0]}-{sample.name}-{seed}.json"
    draws = [variation.draw(generator) for _ in range(sample.scenarios)]
    records = json.loads(path.read_text()) if path.exists() else []
    for arguments in draws[len(records) :]:
        rule = tune(group[0], arguments, workers, effort=TUNING_EFFORT).best
        episodes = CALLS // make_env(group[0], arguments).scenario.calls
        record = {"arguments": arguments, "rule": rule}
        for env_id in group:
            result = evaluate(env_id, [rule, "learned"], episodes, 0, arguments, workers=workers)
            record[env_id] = result.change("learned")._asdict()
        records.append(record)
        files.write(path, export.as_json(records), overwrite=True)
    return records


def drawn_table(sample: Sample, seed: int, workers: int | None) -> str:
    rows = [["Id", "Mean gain", "Median", "Clearly ahead", "More than 1% behind", "Worst"]]
    for group in GROUPS:
        records = drawn_scenarios(group, sample, seed, workers)
        for env_id in group:
            gains = np.array([-record[env_id]["mean"] for record in records])
            ahead = sum(record[env_id]["high"] < 0 for record in records)
            mean, median, worst = (_signed(one(gains)) for one in (np.mean, np.median, np.min))
            rows.append([f"`{env_id}`", mean, median, str(ahead), str(sum(gains < -1)), worst])
    return export.markdown(rows)


def menu_table(workers: int | None) -> str:
    """The gains of one agent in the shifted tasks, by the rules that it may choose from."""
    track, env_id = "preparedness-rule", "AmbulancePreparednessRule-v0"
    five = list(make_env(env_id).rule_names)
    nine = five + [f"composite-{welfare}:factors=halving" for welfare in WELFARE]
    gains: dict[tuple[str, str], list[float]] = {}
    for task in suite.tasks(track, "shifted"):
        tuned, seeds = references(track)[task.name].rule, task.seeds
        policies = list(dict.fromkeys([tuned, *five, "learned"]))
        usual = evaluate(env_id, policies, len(seeds), seeds[0], task.env_kwargs, workers=workers)
        arguments = {**task.env_kwargs, "rules": nine}
        wider = evaluate(env_id, "learned", len(seeds), seeds[0], arguments, workers=workers)
        for key, agent, rule in (
            (("The usual five", "the best tuned rule"), usual, tuned),
            (("The usual five", "the best of those five"), usual, min(five, key=usual.mean)),
            (("Those and four with `factors=halving`", "the best tuned rule"), wider, tuned),
        ):
            gains.setdefault(key, []).append(100 * (1 - agent.mean("learned") / usual.mean(rule)))
    rows = [[*key, _signed(np.mean(each)), _signed(min(each))] for key, each in gains.items()]
    return export.markdown([["Rules on offer", "Against", "Mean gain", "Worst task"], *rows])


def _signed(percent: Any) -> str:
    return f"{percent:+.1f}".replace("-", "−")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2, help="of the drawn scenarios")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    for sample in SAMPLES:
        print(f"{drawn_table(sample, given.seed, given.workers)}\n", flush=True)
    print(menu_table(given.workers))


if __name__ == "__main__":
    main()
