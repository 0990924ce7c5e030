"""Strict priorities.

`state.queues` holds only the most urgent waiting calls, so every rule sees only those. Less urgent
calls wait in a backlog. Whole queues move between the two, so their length costs nothing.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.queues import (
    clear_queues,
    count_waiting,
    join_queue,
    leave_queue,
    open_queue,
)
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import CALL_DETAIL, QUEUE, State
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel


class PriorityQueues(NamedTuple):
    details: Array  # [episode, call]
    backlog: Array  # [episode, priority, zone]: queues

    @classmethod
    def allocate(cls, scenario: Scenario, episodes: int) -> "PriorityQueues | None":
        """None for a scenario whose calls are all alike."""
        if scenario.priorities is None:
            return None
        return cls(
            details=np.zeros((episodes, scenario.calls), CALL_DETAIL),
            backlog=np.zeros((episodes, len(scenario.priorities.names), scenario.zones), QUEUE),
        )


@kernel
def clear_backlog(backlog: Array) -> None:
    for priority in range(backlog.shape[0]):
        for zone in range(backlog.shape[1]):
            backlog[priority, zone].waiting = 0


@kernel
def join_by_priority(state: State, priorities: PriorityQueues | None, call: int) -> None:
    """Queue a call. If it is the most urgent so far, the others make way."""
    if priorities is not None:
        counters, backlog = state.counters, priorities.backlog[state.episode]
        priority = priorities.details[state.episode, call].priority
        if counters.occupied > 0 and priority > counters.priority:
            defer_call(state.calls, backlog[priority, state.calls[call].zone], call)
            counters.deferred += 1
            return
        if counters.occupied > 0 and priority < counters.priority:
            defer_queues(state, backlog[counters.priority])
        counters.priority = priority
    join_queue(state, call)


@kernel
def leave_by_priority(state: State, priorities: PriorityQueues | None, zone: int) -> int:
    """Take the zone's oldest call. If it was the last so urgent, the next priority comes up."""
    call, counters = leave_queue(state, zone), state.counters
    if priorities is not None:
        while counters.occupied == 0 and counters.deferred > 0:
            counters.priority += 1
            bring_forward(state, priorities.backlog[state.episode, counters.priority])
    return call


@kernel
def defer_call(calls: Array, queue: Record, call: int) -> None:
    if queue.waiting == 0:
        queue.oldest = call
    else:
        calls[queue.newest].next = call
    queue.newest = call
    queue.waiting += 1


@kernel
def defer_queues(state: State, deferred: Array) -> None:
    for slot in range(state.counters.occupied):
        zone = state.occupied[slot]
        deferred[zone] = state.queues[zone]
    state.counters.deferred += state.counters.waiting
    clear_queues(state)


@kernel
def bring_forward(state: State, deferred: Array) -> None:
    for zone in range(len(deferred)):
        queue = deferred[zone]
        if queue.waiting > 0:
            open_queue(state, zone, queue.oldest)
            count_waiting(state, zone, queue.waiting)
            state.queues[zone].newest = queue.newest
            state.counters.deferred -= queue.waiting
            queue.waiting = 0
