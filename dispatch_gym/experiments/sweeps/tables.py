"""A sweep's records as flat rows, as CSV files and as a printed table."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.metrics import Metric
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.experiments.sweeps.jobs import Job, Record
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import SWEEP_FORMAT
from dispatch_gym.registry import make_problem

Row = dict[str, Any]
CHANGE_KEYS = ("percent_change", "percent_low", "percent_high")
MAX_PRINTED_JOBS = 200


def episode_rows(records: list[Record]) -> Iterator[Row]:
    """Yield a row for each episode of each job."""
    for record, identity in zip(records, _identities(records), strict=True):
        for episode, values in enumerate(zip(*record["metrics"].values(), strict=True)):
            metrics = dict(zip(record["metrics"], values, strict=True))
            yield {**identity, "seed": record["seed"] + episode, **metrics, "format": SWEEP_FORMAT}


def summary_rows(records: list[Record]) -> list[Row]:
    """Return a row for each job: its metrics' means, and the change in the first metric.

    The change is from the first job that played the same episodes.
    """
    return [
        {
            **identity,
            "seed": record["seed"],
            "episodes": record["episodes"],
            **{metric: float(np.mean(values)) for metric, values in record["metrics"].items()},
            **dict(zip(CHANGE_KEYS, change or _change(record, record), strict=True)),
            **({"warning": record["warning"]} if "warning" in record else {}),
            "format": SWEEP_FORMAT,
        }
        for record, identity, change in zip(
            records, _identities(records), _changes(records), strict=True
        )
    ]


def save_tables(records: list[Record], folder: Path) -> None:
    """Write episodes.csv and summary.csv, over any that the folder has."""
    files.write(folder / "episodes.csv", export.as_csv(episode_rows(records)), overwrite=True)
    files.write(folder / "summary.csv", export.as_csv(summary_rows(records)), overwrite=True)


def summary_text(jobs: list[Job], records: list[Record]) -> str:
    """Write a table of the first metric for each id, under a sentence that names the winner."""
    by_id: dict[str, list[Record]] = {}
    wordings: dict[str, Metric] = {}
    for job, record in zip(jobs, records, strict=True):
        if job.env_id not in by_id:
            problem = make_problem(job.env_id, job.env_kwargs())
            wordings[job.env_id] = problem.metric(next(iter(record["metrics"])))
        by_id.setdefault(job.env_id, []).append(record)
    return "\n\n".join(_id_text(env_id, by_id[env_id], wordings[env_id]) for env_id in by_id)


def _id_text(env_id: str, records: list[Record], wording: Metric) -> str:
    conditions = [
        {**record["set"], "seed": record["seed"], "episodes": record["episodes"]}
        for record in records
    ]
    keys = dict.fromkeys(key for condition in conditions for key in condition)
    varied = [key for key in keys if any(c.get(key) != conditions[0].get(key) for c in conditions)]
    rows = [["condition", "policy", wording.column_heading, "change"]]
    last_condition = None
    for record, condition, change in zip(records, conditions, _changes(records), strict=True):
        rows.append(
            [
                "" if condition == last_condition else _settings_text(condition, varied),
                _policy_text(record),
                wording.cell(_mean(record)),
                change.text(1, unit="%") if change else "reference",
            ]
        )
        last_condition = condition
    if not varied:
        rows = [row[1:] for row in rows]
    shared = _settings_text(conditions[0], [key for key in keys if key not in varied])
    note = f"Every job has {shared}. " if shared else ""
    note += "A change is from the condition's first policy, with a paired 95% interval."
    if len(records) > MAX_PRINTED_JOBS:
        note += f" These are the first {MAX_PRINTED_JOBS} of {len(records):,} jobs."
    if worse := sum("warning" in record for record in records):
        note += f" Agents marked * validate worse than the best fixed rule: {worse} in all."
    sentence = _winner_text(env_id, records, wording)
    return export.finding(sentence, rows[: 1 + MAX_PRINTED_JOBS], len(rows[0]) - 2, note)


def _winner_text(env_id: str, records: list[Record], wording: Metric) -> str:
    """Say which policy has the lowest mean in the most conditions."""
    by_condition: dict[str, list[Record]] = {}
    for record in records:
        by_condition.setdefault(_episodes_key(record), []).append(record)
    winners = [min(group, key=_mean) for group in by_condition.values()]
    if len(winners) == len(records):  # nothing was compared
        low, high = (wording.amount(pick(map(_mean, records))) for pick in (min, max))
        amounts = low if low == high else f"from {low} to {high}"
        return f"In {env_id}, the policies score {amounts} on {wording.noun}."
    ((policy, wins),) = Counter(record["policy"] for record in winners).most_common(1)
    where = f" in {wins:,} of {len(winners):,} conditions" if len(winners) > 1 else ""
    return f"In {env_id}, {policy} is the best on {wording.noun}{where}."


def _settings_text(settings: Mapping[str, Any], keys: list[str]) -> str:
    return ", ".join(f"{key}={_cell(settings[key])}" for key in keys if key in settings)


def _policy_text(record: Record) -> str:
    if record["recipe"] is not None:
        mark = " *" if "warning" in record else ""
        return f"{record['policy']} (training seed {record['recipe']['seed']}){mark}"
    return f"{record['policy']} ({record['rule']})" if "rule" in record else record["policy"]


def _identities(records: list[Record]) -> list[Row]:
    """Return the columns that say which job each record is of. All get the same columns."""
    arguments = dict.fromkeys(key for record in records for key in record["set"])
    identities = [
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
    used = [key for key in identities[0] if any(row[key] is not None for row in identities)]
    return [{key: row[key] for key in used} for row in identities]


def _changes(records: list[Record]) -> Iterator[Estimate | None]:
    """Yield each record's change from the first of the same episodes; None for that first one."""
    references: dict[str, Record] = {}
    for record in records:
        reference = references.setdefault(_episodes_key(record), record)
        yield None if reference is record else _change(record, reference)


def _change(record: Record, reference: Record) -> Estimate:
    return percent_change(_first_metric(record), _first_metric(reference))


def _episodes_key(record: Record) -> str:
    return json.dumps([record[key] for key in ("env", "set", "seed", "episodes")], sort_keys=True)


def _first_metric(record: Record) -> list[float]:
    return next(iter(record["metrics"].values()))


def _mean(record: Record) -> float:
    return float(np.mean(_first_metric(record)))


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
