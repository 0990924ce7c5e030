"""Which welfare function and which weight to use, and what switching between them adds.

`python benchmarks/which_rule.py` draws the manual's picture, and prints a summary. It keeps what it
has measured in runs/which_rule.json, so it can be stopped and run again.
"""

import itertools
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Rectangle

from dispatch_gym import evaluate
from dispatch_gym.ambulance.generator.patterns import NAMES
from dispatch_gym.evaluation.tuning import TUNING_SEED
from dispatch_gym.io import export, files
from dispatch_gym.plots import new_figure, save_figure
from dispatch_gym.registry import make_env

ROOT = Path(__file__).parents[1]
RECORDS, PICTURE = ROOT / "runs" / "which_rule.json", ROOT / "docs" / "images" / "which-rule.png"
WELFARE_COLOURS = {
    "closest": "#dddddd",
    "misery": "#8fc7ea",
    "sen": "#f3c15f",
    "dagum": "#7fd1b5",
    "average": "#e5b3cf",
}

Record = dict[str, Any]


class Question(NamedTuple):
    title: str
    env_id: str
    units: tuple[int, ...]
    loads: tuple[float, ...]
    tuning_episodes: int
    episodes: int


QUESTIONS = (
    Question(
        "Which welfare function picks the unit for a call?",
        "AmbulancePreparednessRule-v0",
        units=(4, 6, 10, 14),
        loads=(0.1, 0.2, 0.35, 0.5),
        tuning_episodes=300,
        episodes=200,
    ),
    Question(
        "Which centrality weight picks the call for a unit?",
        "AmbulanceGridRule-v0",
        units=(2, 3, 5, 8),
        loads=(0.7, 0.9, 1.0, 1.1),
        tuning_episodes=60,
        episodes=24,
    ),
)


def measure(question: Question, arguments: dict[str, Any]) -> Record:
    """Pick the best of the environment's rules on some seeds, and test `learned` on others."""
    rules = make_env(question.env_id).rule_names
    tuned = evaluate(question.env_id, rules, question.tuning_episodes, TUNING_SEED, arguments)
    best = min(rules, key=tuned.mean)
    policies = list(dict.fromkeys([best, "learned", rules[0]]))
    tested = evaluate(question.env_id, policies, question.episodes, 0, arguments)
    return {
        "best": best,
        "tuning_means": {rule: tuned.mean(rule) for rule in rules},
        "switching": tested.change("learned")._asdict(),
        "over_plain": 100 * (1 - tested.mean(best) / tested.mean(rules[0])),
    }


def all_records() -> dict[str, Record]:
    """By the text of each condition."""
    records = json.loads(RECORDS.read_text()) if RECORDS.exists() else {}
    for question in QUESTIONS:
        for pattern, units, load in itertools.product(NAMES, question.units, question.loads):
            if (key := _key(question, pattern, units, load)) not in records:
                records[key] = measure(question, {"pattern": pattern, "units": units, "load": load})
                files.write(RECORDS, export.as_json(records), overwrite=True)
    return records


def _key(question: Question, pattern: str, units: int, load: float) -> str:
    return f"{question.env_id} {pattern} {units} {load}"


def _label_and_colour(rule: str) -> tuple[str, Any]:
    if (name := rule.removeprefix("composite-")) in WELFARE_COLOURS:
        return name, WELFARE_COLOURS[name]
    weight = float(rule.partition("weight=")[2] or 0)
    label = "≈ 0" if weight < 0.1 else f"{weight:g}"
    return label, colormaps["Oranges"](0.05 + 0.6 * min(weight, 1))


def draw(records: dict[str, Record]) -> None:
    """A row of maps for each question, with a cell for each fleet and load."""
    figure = new_figure(12, 7.4)
    for part, question in zip(
        np.ravel(figure.subfigures(2, squeeze=False)), QUESTIONS, strict=True
    ):
        part.suptitle(question.title, fontweight="bold")
        for axes, pattern in zip(part.subplots(1, len(NAMES), sharey=True), NAMES, strict=True):
            for (x, load), (y, units) in itertools.product(
                enumerate(question.loads), enumerate(question.units)
            ):
                record = records[_key(question, pattern, units, load)]
                (label, colour), change = _label_and_colour(record["best"]), record["switching"]
                axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=colour, ec="white", lw=2))
                is_clear = change["high"] < 0 or change["low"] > 0
                gain = f"{round(-change['mean'], 1) + 0:+.1f}%".replace("-", "−")
                axes.text(x, y + 0.14, label, ha="center", va="center", fontweight="bold", size=9)
                axes.text(
                    x, y - 0.2, gain if is_clear else f"({gain})", ha="center", va="center", size=9
                )
            axes.set(title=pattern, xlabel="load", xlim=(-0.5, 3.5), ylim=(-0.5, 3.5))
            axes.set_xticks(range(4), [f"{load:g}" for load in question.loads])
            axes.set_yticks(range(4), [str(units) for units in question.units])
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        part.axes[0].set_ylabel("units")
    figure.supxlabel(
        "Each cell names the best fixed choice. Under it is what switching gains over that choice, "
        "in brackets if its 95% interval includes 0.",
        fontsize=10,
    )
    save_figure(figure, PICTURE, overwrite=True)


def summary(records: dict[str, Record]) -> str:
    """For each question and pattern: what choosing gains over the nearest, and switching adds."""
    rows = [["Id", "Pattern", "Best fixed choice", "Switching adds", "Least", "Most"]]
    for question, pattern in itertools.product(QUESTIONS, (*NAMES, "")):
        cells = [one for key, one in records.items() if f"{question.env_id} {pattern}" in key]
        added = [-cell["switching"]["mean"] for cell in cells]
        figures = np.mean([cell["over_plain"] for cell in cells]), np.mean(added)
        percents = (f"{figure:+.1f}%" for figure in (*figures, min(added), max(added)))
        rows.append([question.env_id, pattern or "all", *percents])
    return export.markdown(rows)


if __name__ == "__main__":
    measured = all_records()
    draw(measured)
    print(summary(measured))
