"""How many threads or processes to work with."""

import os

from dispatch_gym.core import validation

MAX_WORKERS = 1_024


def worker_count(workers: int | None, name: str = "workers") -> int:
    """Check a number of workers. None means one for each core that this process may use."""
    if workers is not None:
        return validation.whole_number(name, workers, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
