"""A sweep's folder: a file for each finished job, and tables made from them."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.validation import InputError
from dispatch_gym.experiments.sweeps.cluster import run_on_ray
from dispatch_gym.experiments.sweeps.jobs import Job, Outcome, Record
from dispatch_gym.experiments.sweeps.local import run_locally
from dispatch_gym.io import files
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.io.saved import SWEEP_FORMAT, read_json
from dispatch_gym.jit.compile_time import working_seconds

INDEX = "sweep.json"


def run_sweep(
    jobs: list[Job],
    folder: Path,
    workers: int | None = None,
    ray: str | None = None,
    plugins: Sequence[Path] = (),
    force: bool = False,
) -> list[Record]:
    """Run the jobs that the folder does not hold yet.

    Args:
        jobs: As `plan` or `read_plan` gives them.
        folder: Where each job is saved as it finishes.
        workers: How many jobs run at once on this machine; by default one for each core.
        ray: The HOST:PORT of a Ray cluster to run them on instead.
        plugins: Python files that each worker process runs first.
        force: Whether to use a folder that holds other work.

    Returns:
        Every job's record, in the order of the jobs.
    """
    workers = worker_count(workers)
    _claim(folder, jobs, force)
    left = [job for job in jobs if not _record_path(folder, job).exists()]
    if left:
        running = run_on_ray(left, ray, plugins) if ray else run_locally(left, workers, plugins)
        done = len(jobs) - len(left)
        with (
            contextlib.closing(running),
            progress_bar("sweeping", len(jobs), "job", working_seconds, initial=done) as bar,
        ):
            for job, outcome in running:
                _save(folder, job, outcome)
                bar.update()
    return [read_json(_record_path(folder, job), SWEEP_FORMAT) for job in jobs]


def _claim(folder: Path, jobs: list[Job], force: bool) -> None:
    """Write the folder's index. A sweep may grow in its folder, but takes no other's unasked."""
    index, keys = folder / INDEX, [job.key for job in jobs]
    if index.exists():
        dropped = set(read_json(index, SWEEP_FORMAT).get("jobs", [])) - set(keys)
        if dropped and not force:
            raise InputError(
                f"{folder} holds a sweep with {len(dropped):,} jobs that this one lacks. Choose "
                "another --out, or add --force to rewrite its tables; finished jobs are kept."
            )
    elif folder.is_dir() and any(folder.glob("[!.]*")) and not force:
        raise InputError(f"{folder} holds other files. Choose another --out, or add --force.")
    files.write(index, json.dumps({"format": SWEEP_FORMAT, "jobs": keys}), overwrite=True)


def _record_path(folder: Path, job: Job) -> Path:
    return folder / "jobs" / f"{job.key}.json"


def _save(folder: Path, job: Job, outcome: Outcome) -> None:
    """Write a job's files. The record comes last, since it marks the job as done."""
    record = {"format": SWEEP_FORMAT, **outcome.record}
    for name, content in outcome.files.items():
        record["agent"] = f"agents/{job.policy}-{job.key[:10]}"
        files.write(folder / record["agent"] / name, content, overwrite=True)
    files.write(_record_path(folder, job), json.dumps(record), overwrite=True)
