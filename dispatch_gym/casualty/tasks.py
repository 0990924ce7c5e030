"""A casualty's tasks: which crews can do them, their record, and their predicted times."""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry

# In the order in which a casualty needs them. Only transport is needed by all.
STABILISE_TRAPPED, RESCUE, STABILISE, TRANSPORT = range(4)
TASK_COUNT = 4
NO_TASK = TASK_COUNT  # the next task of a casualty who needs no more
TASK_NAMES = ["stabilise while trapped", "rescue", "stabilise", "transport"]
NO_CREW = -1

# [kind of crew, task or NO_TASK]
CAN_DO = np.array(
    [
        [0, 1, 0, 0, 0],  # fire
        [0, 0, 1, 1, 0],  # ambulance
        [1, 0, 1, 1, 0],  # HART
    ],
    bool,
)

# One task of one casualty, in minutes. A transport's estimates and duration are of the loading.
TASK_RECORD = np.dtype(
    [
        ("crew", "i8"),  # NO_CREW until it is given out
        ("estimate", "f8"),  # of its duration; 0 if the casualty does not need it
        ("revised_estimate", "f8"),  # known once it has begun
        ("duration", "f8"),
        ("leaves", "f8"),
        ("predicted_arrival", "f8"),
        ("arrives", "f8"),
        ("starts", "f8"),
        ("ends", "f8"),
        # For a transport only:
        ("hospital", "i8"),
        ("predicted_drive", "f8"),  # to the hospital
        ("delivers", "f8"),  # the arrival there
    ]
)


@jit_entry
def predict_times(tasks: Array, now: float, handover: float, starts: Array, ends: Array) -> None:
    """Write the predicted start and end of each task that has a crew, by [casualty, task].

    A true time is used only once it has passed. Until then the estimates stand in for it.
    """
    for casualty in range(len(tasks)):
        previous_end = 0.0
        for task in range(TASK_COUNT):
            record = tasks[casualty, task]
            if record.crew == NO_CREW:
                continue
            if record.starts <= now:
                start = record.starts
                end = start + record.revised_estimate
            else:
                arrival = record.arrives if record.arrives <= now else record.predicted_arrival
                start = max(arrival, previous_end, now)
                end = start + record.estimate
            if task == TRANSPORT:
                predicted_delivery = max(end + record.predicted_drive, now)
                end = (record.delivers if record.delivers <= now else predicted_delivery) + handover
            previous_end = record.ends if record.ends <= now else max(end, now)
            starts[casualty, task], ends[casualty, task] = start, previous_end
