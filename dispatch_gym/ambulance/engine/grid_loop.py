"""The event loop of Lee's two problems: one priority, no stations and no holding.

It gives what the general loop would, and is faster because either calls wait or units do, and never
both. So a call that finds an idle unit joins no queue, and while no call waits, it does not matter
in what order the units come free.
"""

from typing import NamedTuple

from dispatch_gym.ambulance.dynamics.events import (
    clear,
    first_to_finish,
    free_unit,
    free_units_by,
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
from dispatch_gym.jit.decorators import inlined_kernel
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
            if counters.occupied == 0:
                free_units_by(counters, units, calls[counters.received].time)
                call = receive_call(state)
                if counters.idle == 0:
                    join_queue(state, call)
                    continue
                if self.decision == UNIT and counters.idle > 1:
                    return DISPATCH_DUE
                unit = closest_unit(state)
            else:
                unit = first_to_finish(units)
                if not queue_calls_before(state, units[unit].free_at):
                    continue
                free_unit(counters, units, unit)
                if counters.idle == 0:
                    continue
                if self.decision == ZONE and counters.occupied > 1:
                    return DISPATCH_DUE
                zone = state.occupied[0] if counters.occupied == 1 else nearest_zone(state)
                call = leave_queue(state, zone)
            send_unit(state, unit, call)
        return OVER


@inlined_kernel
def queue_calls_before(state: State, minute: float) -> bool:
    """Queue the calls that come while every unit is busy. False if one began a new phase."""
    counters, phase = state.counters, state.counters.phase
    while next_call_time(counters, state.calls) < minute:
        join_queue(state, receive_call(state))
        if counters.phase != phase:
            return False
    return True
