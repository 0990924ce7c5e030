"""The discrete-event model: time passes, calls come in, and units leave and come free."""

import numpy as np

from dispatch_gym.ambulance.dynamics.queues import clear_queues
from dispatch_gym.ambulance.dynamics.units import set_in_service
from dispatch_gym.ambulance.state import NOT_IN_SERVICE, State
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select


@kernel
def clear(state: State) -> None:
    """Minute 0: no call yet, and every unit idle at its start."""
    counters = state.counters
    counters.now = counters.cost = counters.late = counters.reported_at = 0.0
    counters.received = counters.assigned = counters.reported_assigned = 0
    counters.choices = counters.station_choices = counters.deferred = 0
    counters.idle = counters.in_service = len(state.units)
    counters.phase, counters.priority, counters.holding = 0, 0, False
    for index in range(len(state.units)):
        unit = state.units[index]
        unit.zone = unit.scene = unit.start
        unit.free_at = np.inf
        unit.arrives_at = unit.leaves_at = unit.busy_minutes = 0.0
    clear_queues(state)


@kernel
def is_over(counters: Record, calls: Array) -> bool:
    """Whether every call has a unit."""
    return counters.assigned == len(calls)


@kernel
def pass_time(counters: Record, until: float) -> None:
    """Move the clock on, and charge those minutes to every waiting call."""
    counters.cost += (counters.waiting + counters.deferred) * (until - counters.now)
    counters.now = until


@kernel
def first_to_finish(units: Array) -> int:
    """The busy unit that comes free first, if any is busy."""
    first, soonest = 0, np.inf
    for unit in range(len(units)):
        free_at = units[unit].free_at
        first = select(free_at < soonest, unit, first)
        soonest = select(free_at < soonest, free_at, soonest)
    return first


@kernel
def next_call_time(counters: Record, calls: Array) -> float:
    return np.inf if counters.received == len(calls) else calls[counters.received].time


@kernel
def free_unit(counters: Record, units: Array, unit: int) -> None:
    """Move on to the end of the unit's job. It is then idle, or out of service."""
    pass_time(counters, units[unit].free_at)
    stays = unit < counters.in_service
    units[unit].free_at = select(stays, np.inf, NOT_IN_SERVICE)
    counters.idle += stays
    counters.freed_unit = unit


@kernel
def free_units_by(counters: Record, units: Array, minute: float) -> None:
    """End every job that is over by then, all at once. No call may be waiting."""
    idle = 0
    for index in range(len(units)):
        unit = units[index]
        freed = select(index < counters.in_service, np.inf, NOT_IN_SERVICE)
        unit.free_at = free_at = select(unit.free_at <= minute, freed, unit.free_at)
        idle += free_at == np.inf
    counters.idle = idle


@kernel
def receive_call(state: State) -> int:
    """Move on to the next call, and return its index."""
    counters = state.counters
    index = counters.received
    call = state.calls[index]
    pass_time(counters, call.time)
    call.response = -1.0
    if call.phase != counters.phase:
        counters.phase = call.phase
        set_in_service(counters, state.units, state.phases[call.phase, 0].units)
    counters.received += 1
    counters.call_zone = call.zone
    return index


@kernel
def send_unit(state: State, unit_index: int, call_index: int) -> None:
    """Fix the whole job now. The unit will be free at the scene, or else at the hospital."""
    counters, unit, call = state.counters, state.units[unit_index], state.calls[call_index]
    now, scene = counters.now, call.zone
    drive, site = state.routes[unit.zone, scene].minutes, state.sites[scene]
    leaves_at = now + drive + call.service
    ending = np.uint8(call.transport)
    free_at = leaves_at + site.onward[ending]
    unit.scene, unit.zone = scene, site.destination[ending]
    unit.arrives_at, unit.leaves_at, unit.free_at = now + drive, leaves_at, free_at
    unit.busy_minutes += free_at - now
    call.next, call.response = unit_index, (now - call.time) + drive
    counters.cost += drive
    counters.driven += drive
    counters.assigned += 1
    counters.idle -= 1
