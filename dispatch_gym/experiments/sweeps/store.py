"""A sweep's folder: a file for each finished job, and tables made from them."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import worker_count
from dispatch_gym.experiments.sweeps.cluster import run_on_ray
from dispatch_gym.experiments.sweeps.jobs import Job, Outcome
from dispatch_gym.experiments.sweeps.local import run_locally
from dispatch_gym.io import files
from dispatch_gym.io.saved import FORMAT, versioned

INDEX = "sweep.json"
Record = dict[str, Any]  # a job's description, and a list by episode for each metric


def run_sweep(
    jobs: list[Job],
    folder: Path,
    workers: int | None = None,
    ray: str | None = None,
    plugins: Sequence[Path] = (),
    force: bool = False,
) -> list[Record]:
    """Run the jobs that the folder does not hold yet, and return all records in the jobs' order."""
    workers = worker_count(workers)
    _claim(folder, jobs, force)
    left = [job for job in jobs if not _record_path(folder, job).exists()]
    if left:
        running = run_on_ray(left, ray, plugins) if ray else run_locally(left, workers, plugins)
        bar = tqdm(total=len(jobs), initial=len(jobs) - len(left), unit="job", smoothing=0.02)
        with contextlib.closing(running), bar:
            for job, outcome in running:
                _save(folder, job, outcome)
                bar.update()
    paths = [_record_path(folder, job) for job in jobs]
    return [versioned(path, path.read_bytes()) for path in paths]


def _claim(folder: Path, jobs: list[Job], force: bool) -> None:
    """A sweep may grow in its folder, but does not take over another's unasked."""
    index, keys = folder / INDEX, [job.key for job in jobs]
    if index.exists():
        dropped = set(versioned(index, index.read_bytes()).get("jobs", [])) - set(keys)
        if dropped and not force:
            raise InputError(
                f"{folder} holds a sweep with {len(dropped):,} jobs that this one lacks. Choose "
                "another --out, or add --force to rewrite its tables; finished jobs are kept."
            )
    elif folder.is_dir() and any(folder.glob("[!.]*")) and not force:
        raise InputError(f"{folder} holds other files. Choose another --out, or add --force.")
    files.write(index, json.dumps({"format": FORMAT, "jobs": keys}), overwrite=True)


def _record_path(folder: Path, job: Job) -> Path:
    return folder / "jobs" / f"{job.key}.json"


def _save(folder: Path, job: Job, outcome: Outcome) -> None:
    """The record comes last, since it marks the job as done."""
    record = {"format": FORMAT, **outcome.record}
    for name, content in outcome.files.items():
        record["agent"] = f"agents/{job.policy}-{job.key[:10]}"
        files.write(folder / record["agent"] / name, content, overwrite=True)
    files.write(_record_path(folder, job), json.dumps(record), overwrite=True)
