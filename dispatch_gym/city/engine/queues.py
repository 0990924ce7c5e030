"""Waiting calls: a first-come, first-served queue for each priority and zone.

A queue is a linked list through the calls, so its length costs nothing.
"""

from dispatch_gym.city.engine.types import NONE, State
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import inlined_kernel, kernel


@kernel
def clear_queues(queues: Array, backlog: Array) -> None:
    for priority in range(len(backlog)):
        backlog[priority].calls = backlog[priority].zones = 0
        for zone in range(queues.shape[1]):
            queues[priority, zone].waiting = 0


@kernel
def join_queue(state: State, index: int) -> None:
    call = state.calls[index]
    queue, backlog = state.queues[call.priority, call.zone], state.backlog[call.priority]
    if queue.waiting == 0:
        queue.oldest, queue.slot = index, backlog.zones
        state.occupied[call.priority, backlog.zones] = call.zone
        backlog.zones += 1
    else:
        state.calls[queue.newest].next = index
    queue.newest = index
    queue.waiting += 1
    backlog.calls += 1


@kernel
def leave_queue(state: State, priority: int, zone: int) -> int:
    """Take the zone's oldest call. The last occupied zone takes the slot of one left empty."""
    queue, backlog = state.queues[priority, zone], state.backlog[priority]
    index = queue.oldest
    queue.oldest = state.calls[index].next
    queue.waiting -= 1
    backlog.calls -= 1
    if queue.waiting == 0:
        backlog.zones -= 1
        moved = state.occupied[priority, queue.slot] = state.occupied[priority, backlog.zones]
        state.queues[priority, moved].slot = queue.slot
    return index


@kernel
def most_urgent(backlog: Array) -> int:
    """The most urgent priority that has a waiting call, or NONE."""
    for priority in range(len(backlog)):
        if backlog[priority].calls > 0:
            return priority
    return NONE


@kernel
def oldest_zone_after(queues: Array, zones: Array, call: int) -> int:
    """Among the zones, that whose oldest call is the next after this one; NONE if there is none."""
    best = NONE
    for zone in zones:
        oldest = queues[zone].oldest
        if oldest > call and (best == NONE or oldest < queues[best].oldest):
            best = zone
    return best


@inlined_kernel
def waiting_zones(state: State) -> Array:
    """The zones in which calls of the most urgent priority wait."""
    priority = state.counters.priority
    return state.occupied[priority][: state.backlog[priority].zones]
