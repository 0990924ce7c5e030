"""The event loop.

At one instant, shifts change first, then units end their stages, and then calls arrive.
"""

import numpy as np

from dispatch_gym.city.engine.dispatch import closest_unit, default_zone, is_choice
from dispatch_gym.city.engine.jobs import end_stage, send_unit
from dispatch_gym.city.engine.queues import (
    clear_queues,
    join_queue,
    most_urgent,
    oldest_zone_after,
    waiting_zones,
)
from dispatch_gym.city.engine.shifts import change_shifts, next_shift_change, release, start_at_home
from dispatch_gym.city.engine.stations import home_station, send_to_station, unit_without_station
from dispatch_gym.city.engine.travel import locate_units
from dispatch_gym.city.engine.types import (
    DISPATCH_DUE,
    IDLE,
    NONE,
    OVER,
    STATION_DUE,
    State,
    episode_state,
)
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel


@jit_entry
def begin(batch: State, index: int) -> None:
    """Put an episode whose calls have been drawn at minute 0."""
    state = episode_state(batch, index)
    counters = state.counters
    counters.now = counters.cost = counters.late = counters.reported_at = 0.0
    counters.busy_minutes = counters.duty_minutes = 0.0
    counters.received = counters.assigned = counters.reported_assigned = counters.busy = 0
    counters.choices = counters.station_choices = 0
    counters.holding = False
    clear_queues(state.queues, state.backlog)
    start_at_home(state)


@jit_entry
def run_to_choice(batch: State, index: int) -> None:
    """Handle events until a choice is due that the engine does not make, or every job is done."""
    state = episode_state(batch, index)
    counters, config = state.counters, state.config
    may_act = True
    while counters.assigned < len(state.calls) or counters.busy > 0:
        if not may_act or counters.assigned == len(state.calls):
            may_act = next_event(state)
        elif counters.idle > 0 and counters.received > counters.assigned and not counters.holding:
            locate_units(state.units, counters.now, state.map)
            counters.priority = most_urgent(state.backlog)
            queues = state.queues[counters.priority]
            counters.asked_zone = oldest_zone_after(queues, waiting_zones(state), NONE)
            if not config.sends_closest and is_choice(state):
                counters.due = DISPATCH_DUE
                return
            zone = default_zone(state)
            send_unit(state, closest_unit(state.units, state.map.remoteness, zone), zone)
        else:
            counters.freed_unit = unit = unit_without_station(state.units)
            if unit == NONE:
                may_act = False
            elif config.sends_home:
                send_to_station(state, unit, home_station(state, unit))
            else:
                locate_units(state.units, counters.now, state.map)
                counters.due = STATION_DUE
                return
    counters.due = OVER


@kernel
def next_event(state: State) -> bool:
    """Move on to the next event. Returns whether it may call for a dispatch or a station."""
    counters, unit = state.counters, state.units[first_to_finish(state.units)]
    shift_at = next_shift_change(counters, state.fleet.changes)
    call_at = (
        state.calls[counters.received].ready if counters.received < len(state.calls) else np.inf
    )
    pass_time(counters, min(shift_at, unit.next_at, call_at))
    if shift_at <= counters.now:
        change_shifts(state)
    elif unit.next_at > counters.now:
        join_queue(state, counters.received)
        counters.received += 1
    elif unit.stage > IDLE or end_stage(state, unit):
        release(counters, unit, state.config.sent_on_the_way)
    else:
        return False
    counters.holding = False
    return True


@kernel
def first_to_finish(units: Array) -> int:
    """The unit whose stage ends first."""
    first, soonest = 0, np.inf
    for index in range(len(units)):
        if units[index].next_at < soonest:
            first, soonest = index, units[index].next_at
    return first


@kernel
def pass_time(counters: Record, until: float) -> None:
    """Move the clock on, and charge those minutes to every waiting call."""
    minutes = until - counters.now
    counters.cost += (counters.received - counters.assigned) * minutes
    if counters.assigned < counters.length:
        counters.busy_minutes += counters.busy * minutes
        counters.duty_minutes += counters.on_duty * minutes
    counters.now = until
