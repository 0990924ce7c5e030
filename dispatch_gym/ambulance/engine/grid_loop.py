"""The event loop of Lee's two problems: one priority, no stations and no holding.

It gives what the general loop would, and is faster because a call that finds an idle unit never
joins a queue.
"""

from typing import NamedTuple

from dispatch_gym.ambulance.dynamics.events import (
    clear,
    first_to_finish,
    free_unit,
    is_over,
    next_call_time,
    receive_call,
    send_unit,
)
from dispatch_gym.ambulance.dynamics.queues import join_queue, leave_queue
from dispatch_gym.ambulance.engine.loop import DISPATCH_DUE, OVER
from dispatch_gym.ambulance.rules.default import closest_unit, nearest_zone
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK, UNIT, ZONE
from dispatch_gym.jit.hints import signed


class GridLoop(NamedTuple):
    decision: int  # ZONE or UNIT. A default rule makes the other.

    def begin(self, state: State) -> None:
        clear(state)

    def run_to_choice(self, state: State, choice: int) -> int:
        counters, units, calls = state.counters, state.units, state.calls
        if choice != NO_PICK:
            counters.choices += 1
            if self.decision == UNIT:
                send_unit(state, choice, counters.received - 1)
            else:
                send_unit(state, signed(counters.freed_unit), leave_queue(state, choice))
        while not is_over(counters, calls):
            unit = first_to_finish(units)
            free_at = units[unit].free_at
            if free_at <= next_call_time(counters, calls):
                free_unit(counters, units, unit)
                if counters.occupied == 0 or counters.idle == 0:
                    continue
                if counters.occupied > 1 and self.decision == ZONE:
                    return DISPATCH_DUE
                zone = state.occupied[0] if counters.occupied == 1 else nearest_zone(state)
                call = leave_queue(state, zone)
            else:
                call = receive_call(state)
                if counters.idle == 0:
                    join_queue(state, call)
                    # While the fleet cannot change, every call until a unit is free must queue.
                    while len(state.phases) == 1 and next_call_time(counters, calls) < free_at:
                        join_queue(state, receive_call(state))
                    continue
                if counters.idle > 1 and self.decision == UNIT:
                    return DISPATCH_DUE
                unit = closest_unit(state)
            send_unit(state, unit, call)
        return OVER
