"""A casualty's tasks: who may do them, what becomes of them, and what is predicted of that."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry

STABILISE_TRAPPED, RESCUE, STABILISE, TRANSPORT, NO_TASK = range(5)
TASK_NAMES = ["stabilise while trapped", "rescue", "stabilise", "transport"]
# [kind of crew, task]
ABLE = np.array([[0, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 0, 1, 1, 0]], bool)
NO_CREW = -1

# By casualty and task. estimate: 0 if it is not needed; for a transport, the loading.
# revised: the estimate once it has begun. due: the arrival that was predicted.
# The last three are of transports, with the predicted drive.
_MINUTES = "estimate revised duration leaves due arrives starts ends loaded delivers drive"
JOB = np.dtype([("crew", "i8"), ("hospital", "i8")] + [(name, "f8") for name in _MINUTES.split()])


@jit_entry
def forecast(jobs: Array, now: float, handover: float, starts: Array, ends: Array) -> None:
    """The start and end of each job that has a crew, from what is known by now."""
    for casualty in range(len(jobs)):
        ready = 0.0
        for task in range(NO_TASK):
            job = jobs[casualty, task]
            if job.crew == NO_CREW:
                continue
            arrives = job.arrives if job.arrives <= now else max(job.due, now)
            begun = job.starts <= now
            start = job.starts if begun else max(arrives, ready, now)
            end = start + (job.revised if begun else job.estimate)
            if task == TRANSPORT:
                end = (
                    job.delivers if job.delivers <= now else max(end + job.drive, now)
                ) + handover
            ready = job.ends if job.ends <= now else max(end, now)
            starts[casualty, task], ends[casualty, task] = start, ready
