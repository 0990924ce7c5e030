"""A sweep's records as flat rows."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.experiments.sweeps.store import Record
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import FORMAT

Row = dict[str, Any]
CHANGE = ("percent_change", "percent_low", "percent_high")


def names(records: list[Record]) -> list[Row]:
    """The columns that tell each job from the others, the same for all."""
    arguments = dict.fromkeys(key for record in records for key in record["set"])
    named = [
        {
            "env": record["env"],
            **{key: _cell(record["set"].get(key)) for key in arguments},
            "policy": record["policy"],
            "rule": record.get("rule"),
            "training_seed": (record["recipe"] or {}).get("seed"),
            "agent": record.get("agent"),
        }
        for record in records
    ]
    used = [key for key in named[0] if any(row[key] is not None for row in named)]
    return [{key: row[key] for key in used} for row in named]


def episode_rows(records: list[Record]) -> Iterator[Row]:
    for record, name in zip(records, names(records), strict=True):
        for episode, values in enumerate(zip(*record["metrics"].values(), strict=True)):
            metrics = dict(zip(record["metrics"], values, strict=True))
            yield {**name, "seed": record["seed"] + episode, **metrics, "format": FORMAT}


def summary_rows(records: list[Record]) -> list[Row]:
    """Means, and the first metric's change from the first policy that met the same calls."""
    rows = []
    references: dict[str, list[float]] = {}
    for record, name in zip(records, names(records), strict=True):
        calls = json.dumps(
            [record[key] for key in ("env", "set", "seed", "episodes")], sort_keys=True
        )
        main = next(iter(record["metrics"].values()))
        change = percent_change(main, references.setdefault(calls, main))
        means = {metric: float(np.mean(values)) for metric, values in record["metrics"].items()}
        changes = dict(zip(CHANGE, change, strict=True))
        runs = {"seed": record["seed"], "episodes": record["episodes"]}
        rows.append({**name, **runs, **means, **changes, "format": FORMAT})
    return rows


def save_tables(records: list[Record], folder: Path) -> None:
    files.write(folder / "episodes.csv", export.as_csv(episode_rows(records)), overwrite=True)
    files.write(folder / "summary.csv", export.as_csv(summary_rows(records)), overwrite=True)


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
