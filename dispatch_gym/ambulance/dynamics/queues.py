"""A first-come, first-served queue of waiting calls in each zone.

A queue is a linked list through the calls, so its length costs nothing. Where a write is not
needed it goes somewhere harmless, which is faster than a branch.
"""

import numpy as np

from dispatch_gym.ambulance.state import State
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select, signed
from dispatch_gym.jit.simd import VECTOR_SIZE, load, store


@kernel
def clear_queues(state: State) -> None:
    state.counters.waiting = state.counters.occupied = 0
    for zone in range(len(state.queues)):
        state.queues[zone].waiting = 0
        state.degree[zone] = 0


@kernel
def join_queue(state: State, call: int) -> None:
    zone = signed(state.calls[call].zone)
    queue = state.queues[zone]
    state.calls[select(queue.waiting == 0, call, queue.newest)].next = call
    queue.newest = call
    open_queue(state, zone, call)
    count_waiting(state, zone, 1)


@kernel
def open_queue(state: State, zone: int, oldest: int) -> None:
    """Start a queue in the zone with this call, unless it has one."""
    queue, count = state.queues[zone], state.counters.occupied
    empty = queue.waiting == 0
    queue.oldest = select(empty, oldest, queue.oldest)
    queue.slot = select(empty, count, queue.slot)
    state.occupied[count] = zone
    state.counters.occupied = count + empty


@kernel
def leave_queue(state: State, zone: int) -> int:
    """Take the zone's oldest call. The last occupied zone takes the slot of one left empty."""
    queue = state.queues[zone]
    call, slot, emptied = queue.oldest, queue.slot, queue.waiting == 1
    queue.oldest = state.calls[call].next
    moved = state.occupied[select(emptied, np.uint32(state.counters.occupied - 1), slot)]
    state.occupied[slot] = moved
    state.queues[moved].slot = slot
    state.counters.occupied -= emptied
    count_waiting(state, zone, -1)
    return signed(call)


@kernel
def count_waiting(state: State, zone: int, change: int) -> None:
    """Add to the number of calls that wait in the zone, and to every zone's weighted degree."""
    state.queues[zone].waiting += change
    state.counters.waiting += change
    if state.config.tracks_degree:
        terms = state.degree_terms[zone]
        for other in range(0, len(terms), VECTOR_SIZE):
            store(state.degree, other, load(state.degree, other) + load(terms, other) * change)
