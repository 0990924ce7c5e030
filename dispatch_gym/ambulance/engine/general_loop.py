"""The general event loop. Every call queues, by priority, and leaves when paired with a unit.

At one instant a shift changes first, then units are freed, and then calls arrive.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.events import (
    clear,
    first_to_finish,
    free_unit,
    is_over,
    next_call_time,
    receive_call,
    send_unit,
)
from dispatch_gym.ambulance.dynamics.priority_queues import (
    PriorityQueues,
    clear_backlog,
    join_by_priority,
    leave_by_priority,
)
from dispatch_gym.ambulance.dynamics.stations import (
    Stations,
    change_shift,
    drive_back,
    send_crew,
    send_to_station,
    start_at_home,
    unit_without_station,
)
from dispatch_gym.ambulance.dynamics.units import is_busy
from dispatch_gym.ambulance.engine.loop import DISPATCH_DUE, OVER, STATION_DUE
from dispatch_gym.ambulance.rules.default import closest_pair, hold_action, oldest_zone
from dispatch_gym.ambulance.rules.station import StationRule, pick_station
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK, PAIR, UNIT, ZONE
from dispatch_gym.jit.decorators import kernel


class GeneralLoop(NamedTuple):
    """Parts that a scenario lacks are None, and their code is then not compiled."""

    decision: int  # ZONE, UNIT or PAIR
    priorities: PriorityQueues | None
    stations: Stations | None
    station_rule: StationRule | None

    def begin(self, state: State) -> None:
        begin_service(state, self.priorities, self.stations)

    def run_to_choice(self, state: State, choice: int) -> int:
        counters, zones = state.counters, len(state.sites)
        unit = zone = NO_PICK
        if choice != NO_PICK:
            counters.choices += 1
            if self.decision == UNIT:
                unit, zone = choice, counters.call_zone
            elif self.decision == ZONE:
                unit, zone = counters.freed_unit, choice
            elif choice == hold_action(state):
                counters.holding = True
            else:
                unit, zone = divmod(choice, zones)
        while True:
            if unit != NO_PICK:
                serve(state, self.priorities, self.stations, unit, zone)
                unit = NO_PICK
            if is_over(counters, state.calls):
                return OVER
            if counters.idle > 0 and counters.occupied > 0 and not counters.holding:
                if is_choice(state, self.decision):
                    return DISPATCH_DUE
                unit, zone = divmod(closest_pair(state), zones)
            elif not redeploy(state, self.stations, self.station_rule):
                return STATION_DUE
            else:
                next_event(state, self.priorities, self.stations)


@kernel
def begin_service(
    state: State, priorities: PriorityQueues | None, stations: Stations | None
) -> None:
    clear(state)
    if priorities is not None:
        clear_backlog(priorities.backlog[state.episode])
    if stations is not None:
        start_at_home(state, stations)


@kernel
def is_choice(state: State, decision: int) -> bool:
    """Whether more than one action is legal, given an idle unit and a waiting call."""
    counters = state.counters
    if decision != PAIR:
        return counters.occupied > 1 if decision == ZONE else counters.idle > 1
    event_to_come = counters.received < len(state.calls)
    for unit in range(len(state.units)):
        event_to_come |= is_busy(state.units[unit])
    counters.may_hold, counters.asked_zone = event_to_come, oldest_zone(state)
    return event_to_come or counters.idle > 1 or counters.occupied > 1


@kernel
def redeploy(state: State, stations: Stations | None, rule: StationRule | None) -> bool:
    """Send each idle unit that has no station to one. False if the agent must choose it."""
    if stations is not None:
        while True:
            unit = unit_without_station(state.units, stations.crews[state.episode])
            if unit == NO_PICK:
                break
            state.counters.freed_unit = unit
            station = pick_station(rule, state, stations)
            if station == NO_PICK:
                return False
            send_to_station(state, stations, unit, station)
    return True


@kernel
def next_event(state: State, priorities: PriorityQueues | None, stations: Stations | None) -> None:
    counters, unit = state.counters, first_to_finish(state.units)
    free_at = state.units[unit].free_at if is_busy(state.units[unit]) else np.inf
    call_at = next_call_time(counters, state.calls)
    counters.holding = False
    if stations is not None and counters.next_shift_at <= min(free_at, call_at):
        change_shift(state, stations)
    elif free_at <= call_at and free_at < np.inf:
        free_unit(counters, state.units, unit)
    else:
        join_by_priority(state, priorities, receive_call(state))
    if stations is not None:
        drive_back(state, stations)


@kernel
def serve(
    state: State, priorities: PriorityQueues | None, stations: Stations | None, unit: int, zone: int
) -> None:
    """Send the unit to the zone's oldest call. A service with stations always has priorities."""
    call = leave_by_priority(state, priorities, zone)
    if priorities is not None:
        detail = priorities.details[state.episode, call]
        detail.origin, detail.sent_at = state.units[unit].zone, state.counters.now
        if stations is not None:
            send_crew(state, stations, unit, call, detail)
            return
    send_unit(state, unit, call)
