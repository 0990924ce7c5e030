"""A first schedule: each crew, as it comes free, takes the task that is worth most to it."""

import numpy as np

from dispatch_gym.casualty.solvers.forecast import (
    ANY,
    Forecast,
    chance_of_death,
    do_task,
    nearest_hospital,
    restart,
)
from dispatch_gym.casualty.tasks import NO_TASK, RESCUE, STABILISE, TRANSPORT
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel

BY_TRIAGE = 0.0  # as a look-ahead: the most urgent first
USUAL_LOOK_AHEAD = 30.0


@kernel
def worth(outlook: Forecast, own: Record, task: int, crew: Record, look_ahead: float) -> float:
    """The deaths that so long a delay would add, for each minute of work that it takes."""
    starts = max(crew.free + outlook.travel[own.site, crew.place], own.ready)
    if look_ahead == BY_TRIAGE:
        return own.urgency / (1 + 0.02 * (starts - crew.free))
    done, rescued = starts, own.rescued
    for later in range(task, NO_TASK):
        done += own.minutes[later]
        rescued = done if later == RESCUE else rescued
    drive = outlook.travel[outlook.facts[0].sites + nearest_hospital(outlook, own.site), own.site]
    now = chance_of_death(outlook, own, rescued, done, done + drive)
    if task <= RESCUE:
        work, rescued = rescued - crew.free, rescued + look_ahead
    else:
        work = done - crew.free + drive + outlook.facts[0].handover
    delayed = chance_of_death(outlook, own, rescued, done + look_ahead, done + look_ahead + drive)
    return (delayed - now + 1e-9) / max(work, 0.1)


@kernel
def draft(outlook: Forecast, schedule: Array, look_ahead: float, keeps_crews: bool) -> None:
    """Fill the schedule anew with the tasks that it holds."""
    restart(outlook)
    for index in range(len(outlook.casualties)):
        outlook.casualties[index].next = NO_TASK
    for index in range(len(schedule) - 1, -1, -1):
        outlook.casualties[schedule[index].casualty].next = schedule[index].task
    for index in range(len(schedule)):
        step, crew = schedule[index], first_wanted_crew(outlook)
        step.casualty = best_casualty(outlook, crew, look_ahead)
        own = outlook.casualties[step.casualty]
        step.task, step.crew, step.hospital = own.next, crew, ANY
        do_task(outlook, step)
        step.crew = crew if keeps_crews else ANY
        own.next += 1
        while own.next <= STABILISE and own.minutes[own.next] == 0:
            own.next += 1


@kernel
def first_wanted_crew(outlook: Forecast) -> int:
    waiting, best, soonest = 0, 0, np.inf
    for index in range(len(outlook.casualties)):
        waiting |= 1 << outlook.casualties[index].next
    for task in range(NO_TASK):
        for crew in range(outlook.able[task, 0], outlook.able[task, 1] * (waiting >> task & 1)):
            if outlook.crews[crew].free < soonest:
                best, soonest = crew, outlook.crews[crew].free
    return best


@kernel
def can_do(outlook: Forecast, crew: int, task: int) -> bool:
    return task <= TRANSPORT and outlook.able[task, 0] <= crew < outlook.able[task, 1]


@kernel
def best_casualty(outlook: Forecast, crew: int, look_ahead: float) -> int:
    best, most = 0, -np.inf
    for index in range(len(outlook.casualties)):
        own = outlook.casualties[index]
        if can_do(outlook, crew, own.next):
            value = worth(outlook, own, own.next, outlook.crews[crew], look_ahead)
            if not value <= most:
                best, most = index, value
    return best


@jit_entry
def worths(
    arrays: tuple[Array, ...], tasks: Array, crew: int, look_aheads: Array, out: Array
) -> None:
    """[casualty, look-ahead], for a crew's next task."""
    outlook = Forecast(*arrays)
    restart(outlook)
    for index in range(len(tasks)):
        for column in range(len(look_aheads) * can_do(outlook, crew, tasks[index])):
            own = outlook.casualties[index]
            out[index, column] = worth(
                outlook, own, tasks[index], outlook.crews[crew], look_aheads[column]
            )
