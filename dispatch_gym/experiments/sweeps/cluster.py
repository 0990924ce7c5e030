"""Running jobs on a Ray cluster that is already up."""

import itertools
import os
import socket
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from dispatch_gym.core.validation import InputError
from dispatch_gym.experiments.sweeps.jobs import FinishedJobs, Job, Outcome, run_job
from dispatch_gym.io.plugins import run_plugins

IN_FLIGHT = 1_000  # jobs handed to the cluster at a time
RETRIES = 10  # of a job whose worker or node died
LOOPBACK = ("127.0.0.1", "localhost")


def run_on_ray(jobs: list[Job], address: str, plugins: Sequence[Path]) -> FinishedJobs:
    """Run the jobs on the cluster whose head is at HOST:PORT. Each runs the plugins first."""
    ray = _connect(address)
    remote = ray.remote(max_retries=RETRIES)(_run_with_plugins)
    plugin_paths = [path.absolute() for path in plugins]
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    try:
        while True:
            for job in itertools.islice(waiting, IN_FLIGHT - len(running)):
                running[remote.remote(job, plugin_paths)] = job
            if not running:
                return
            (done,), _ = ray.wait(list(running))
            yield running.pop(done), ray.get(done)
    except (ray.exceptions.RayError, ConnectionError) as error:
        cause = getattr(error, "cause", error)
        raise InputError(
            f"A job failed on the cluster: {cause} Every node needs this version of dispatch-gym, "
            "and any named files at the same paths. Run again to go on."
        ) from None
    finally:
        ray.shutdown()


def _run_with_plugins(job: Job, plugins: list[Path]) -> Outcome:
    run_plugins(plugins)
    return run_job(job)


def _connect(address: str) -> ModuleType:
    """Import Ray, connect it to the head, and return it."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdigit() or int(port) > 65_535:
        raise InputError(
            f"--ray takes the head's HOST:PORT, such as 127.0.0.1:6379, not {address}."
        )
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    if host in LOOPBACK:
        # Ray would otherwise swap the loopback address for the machine's outside one.
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    try:
        import ray
    except ModuleNotFoundError:
        raise InputError(
            '--ray needs Ray. In your clone, run: pip install -c constraints.txt ".[ray]"'
        ) from None
    try:
        socket.create_connection((host, int(port)), timeout=5).close()  # Ray retries for minutes
        ray.init(address=address, logging_level="ERROR", log_to_driver=False)
    except (OSError, RuntimeError) as error:
        raise InputError(f"No Ray head at {address} ({error}). Start one, or fix --ray.") from None
    return ray
