"""A job, from sending a unit until that unit is free. Each stage ends with an event."""

import numpy as np

from dispatch_gym.city.engine.queues import leave_queue
from dispatch_gym.city.engine.travel import pace_now, with_noise
from dispatch_gym.city.engine.types import (
    HANDING_OVER,
    NONE,
    ON_SCENE,
    RESPONDING,
    TRANSPORTING,
    TURNING_OUT,
    State,
)
from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel


@kernel
def send_unit(state: State, index: int, zone: int) -> None:
    """Send an idle unit to the zone's oldest call of the most urgent priority.

    The expected response is charged now, so that a learner sees at once what its choice costs.
    The arrival makes up the difference.
    """
    counters, config, unit = state.counters, state.config, state.units[index]
    unit.call = leave_queue(state, counters.priority, zone)
    call, now, priority = state.calls[unit.call], counters.now, state.priorities[counters.priority]
    call.unit, call.origin, call.dispatched = index, unit.zone, now

    is_at_station = unit.station != NONE and now >= unit.due_at
    saved = 0.0 if is_at_station else config.head_start
    median = priority.delay + priority.pace * state.map.minutes[unit.zone, zone]
    median *= pace_now(counters, state.map.pace)
    drive = with_noise(median, call.noise, config.spread_decay)
    unit.arrives_at = now + max(call.turnout + drive - saved, 0.0)
    unit.due_at = now + max(config.turnout_mean + median - saved, 0.0)
    unit.stage, unit.zone, unit.station = TURNING_OUT, zone, NONE
    unit.next_at = min(now + max(call.turnout - saved, 0.0), unit.arrives_at)

    counters.cost += (call.ready - call.received) + (unit.due_at - now)
    counters.assigned += 1
    counters.idle -= 1
    counters.busy += 1


@kernel
def end_stage(state: State, unit: Record) -> bool:
    """Move a unit on to the next stage of its job. Returns whether the job is done."""
    counters, call, now = state.counters, state.calls[unit.call], state.counters.now
    if unit.stage == TURNING_OUT:
        call.en_route = now
        unit.stage, unit.next_at = RESPONDING, unit.arrives_at
    elif unit.stage == RESPONDING:
        call.on_scene = now
        counters.cost += now - unit.due_at
        counters.late += now - call.received > state.priorities[call.priority].target
        unit.stage, unit.next_at = ON_SCENE, now + call.scene
    elif unit.stage == ON_SCENE and call.transport:
        call.left_scene = now
        set_off_for_hospital(state, unit, call)
    elif unit.stage == TRANSPORTING:
        call.at_hospital = now
        unit.stage, unit.next_at = HANDING_OVER, now + call.handover
    else:
        if unit.stage == ON_SCENE:
            call.left_scene = call.at_hospital = now
        call.available, unit.next_at = now, np.inf
        counters.busy -= 1
        return True
    return False


@kernel
def set_off_for_hospital(state: State, unit: Record, call: Record) -> None:
    config, hospitals = state.config, state.map.hospitals
    hospital = hospitals[call.hospital] if len(hospitals) > 0 else unit.zone
    drive = config.transport_pace * state.map.minutes[unit.zone, hospital] + config.transport_extra
    unit.stage, unit.zone = TRANSPORTING, hospital
    unit.next_at = unit.due_at = state.counters.now + drive * pace_now(
        state.counters, state.map.pace
    )
