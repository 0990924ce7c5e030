"""Random changes to a schedule. Each keeps every casualty's tasks in their proper order."""

from dispatch_gym.casualty.solvers.forecast import ANY
from dispatch_gym.casualty.tasks import TASK_COUNT, TRANSPORT
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.annealing import one_in, random_below
from dispatch_gym.jit.decorators import kernel

# How often annealing makes each kind of move, against the others.
SHIFTS, SWAPS, CREW_CHANGES, HOSPITAL_CHANGES = 9, 8, 2, 1
HOSPITAL_CHANGE_ODDS = 8  # the local search changes the hospital of one transport in this many
NOT_FOUND = -1


@kernel
def annealing_move(
    schedule: Array, qualified: Array, hospital_count: int, random_state: Array
) -> None:
    """Shift a task, swap two casualties, or fix or free a task's crew or hospital."""
    # Half the moves favour early tasks, which are the next to be given out.
    position = random_below(random_state, 1 + random_below(random_state, len(schedule)))
    kind = random_below(random_state, SHIFTS + SWAPS + CREW_CHANGES + HOSPITAL_CHANGES)
    if one_in(random_state, 2):
        position = random_below(random_state, len(schedule))
    planned = schedule[position]
    if kind < SHIFTS:
        _shift_task(schedule, position, random_state)
    elif kind < SHIFTS + SWAPS:
        other = schedule[random_below(random_state, len(schedule))]
        _swap_casualties(schedule, planned.casualty, other.casualty)
    elif kind < SHIFTS + SWAPS + CREW_CHANGES or planned.task != TRANSPORT:
        is_free = planned.crew == ANY
        planned.crew = _random_crew(qualified[planned.task], random_state) if is_free else ANY
    else:
        planned.hospital = ANY + random_below(random_state, hospital_count + 1)


@kernel
def local_search_move(
    schedule: Array, qualified: Array, hospital_count: int, random_state: Array
) -> None:
    """Move one task to somewhere in any qualified crew's list, or to another hospital."""
    position = random_below(random_state, len(schedule))
    planned = schedule[position]
    if planned.task == TRANSPORT and one_in(random_state, HOSPITAL_CHANGE_ODDS):
        planned.hospital = random_below(random_state, hospital_count)
    else:
        planned.crew = _random_crew(qualified[planned.task], random_state)
        _shift_task(schedule, position, random_state)


@kernel
def _random_crew(qualified: Record, random_state: Array) -> int:
    return qualified.start + random_below(random_state, qualified.stop - qualified.start)


@kernel
def _shift_task(schedule: Array, position: int, random_state: Array) -> None:
    """Move a task earlier or later. It pushes along any of its casualty's tasks that it meets."""
    casualty = schedule[position].casualty
    distance = random_below(random_state, len(schedule)) - position
    distance //= 1 + random_below(random_state, 4) ** 2  # short shifts are likelier to help
    direction = 1 if distance > 0 else -1
    # The block of tasks that is moving runs from `position` up to, but not including, `ahead`.
    for ahead in range(position + direction, position + distance + direction, direction):
        if schedule[ahead].casualty != casualty:
            for passing in range(ahead, position, -direction):
                _swap(schedule[passing], schedule[passing - direction])
            position += direction


@kernel
def _swap_casualties(schedule: Array, one: int, other: int) -> None:
    """Let two casualties trade positions for each task that both of them need."""
    for task in range(TASK_COUNT):
        first = _position_of(schedule, one, task)
        second = NOT_FOUND if first == NOT_FOUND else _position_of(schedule, other, task)
        if second != NOT_FOUND:
            _swap(schedule[first], schedule[second])
    _restore_order(schedule, one)
    _restore_order(schedule, other)


@kernel
def _position_of(schedule: Array, casualty: int, task: int) -> int:
    for position in range(len(schedule)):
        if schedule[position].casualty == casualty and schedule[position].task == task:
            return position
    return NOT_FOUND


@kernel
def _restore_order(schedule: Array, casualty: int) -> None:
    """Sort a casualty's tasks among the positions that they hold."""
    for position in range(len(schedule)):
        first = schedule[position]
        if first.casualty == casualty:
            for later in range(position + 1, len(schedule)):
                second = schedule[later]
                if second.casualty == casualty and second.task < first.task:
                    _swap(first, second)


@kernel
def _swap(one: Record, other: Record) -> None:
    """Swap two entries of a schedule, but for the fields that the next simulation writes."""
    one.casualty, other.casualty = other.casualty, one.casualty
    one.task, other.task = other.task, one.task
    one.crew, other.crew = other.crew, one.crew
    one.hospital, other.hospital = other.hospital, one.hospital
