"""Where jobs run. Each runner yields outcomes as they finish."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent import futures
from multiprocessing.connection import Connection
from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.experiments.sweeps.jobs import Job, Outcome, run_job
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import problem_type

Finished = Generator[tuple[Job, Outcome], None, None]


def run_locally(jobs: list[Job], workers: int, plugins: Sequence[Path]) -> Finished:
    """On threads, but for training, whose generator is global, and episodes stepped in Python."""
    lifeline, held = multiprocessing.Pipe(duplex=False)
    pool: futures.Executor
    if any(job.recipe is not None or not problem_type(job.env).is_compiled for job in jobs):
        spawn = multiprocessing.get_context("spawn")
        pool = futures.ProcessPoolExecutor(workers, spawn, _start_worker, (lifeline, list(plugins)))
    else:
        pool = futures.ThreadPoolExecutor(workers)
    try:
        running = {pool.submit(run_job, job): job for job in jobs}
        for future in futures.as_completed(running):
            yield running.pop(future), future.result()
    except futures.BrokenExecutor:
        raise InputError("A worker died, perhaps for lack of memory. Run again to go on.") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        held.close()


def _start_worker(lifeline: Connection, plugins: list[Path]) -> None:
    """The worker ends when the sweep lets go of the lifeline, even by being killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    run_plugins(plugins)
