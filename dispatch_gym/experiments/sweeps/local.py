"""Running jobs on this machine."""

import contextlib
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Sequence
from concurrent import futures
from multiprocessing.connection import Connection
from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.experiments.sweeps.jobs import FinishedJobs, Job, Outcome, run_job
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import problem_type


def run_locally(jobs: list[Job], workers: int, plugins: Sequence[Path]) -> FinishedJobs:
    """Run the jobs on threads, or on processes where threads would not do.

    Training needs processes because torch's generator is global, and so do episodes that are
    stepped in Python, because they hold the interpreter's lock.
    """
    worker_end, sweep_end = multiprocessing.Pipe(duplex=False)
    pool: futures.Executor
    on_processes = any(
        job.recipe is not None or not problem_type(job.env_id).is_compiled for job in jobs
    )
    if on_processes:
        spawn = multiprocessing.get_context("spawn")
        pool = futures.ProcessPoolExecutor(
            workers, spawn, _start_worker, (worker_end, list(plugins))
        )
    else:
        pool = futures.ThreadPoolExecutor(workers)
    try:
        running = {pool.submit(_run, job, on_processes): job for job in jobs}
        for future in futures.as_completed(running):
            outcome, notes = future.result()
            for note in notes:
                warnings.warn(note, stacklevel=1)
            yield running.pop(future), outcome
    except futures.BrokenExecutor:
        raise InputError("A worker died, perhaps for lack of memory. Run again to go on.") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        sweep_end.close()


def _run(job: Job, is_in_worker: bool) -> tuple[Outcome, list[str]]:
    """Run a job. A worker process hands its warnings back, so that each is shown once."""
    if not is_in_worker:
        return run_job(job), []
    with warnings.catch_warnings(record=True) as caught:
        return run_job(job), [str(warning.message) for warning in caught]


def _start_worker(worker_end: Connection, plugins: list[Path]) -> None:
    """Run the plugins, and end the worker when the sweep closes the pipe, even by being killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            worker_end.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    run_plugins(plugins)
