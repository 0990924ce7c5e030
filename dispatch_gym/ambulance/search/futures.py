"""Sampling what could follow an observation, and playing it out."""

import numpy as np

from dispatch_gym.ambulance.dynamics.events import receive_call
from dispatch_gym.ambulance.dynamics.queues import clear_queues, join_queue
from dispatch_gym.ambulance.dynamics.sampling import JOBS, draw_calls
from dispatch_gym.ambulance.engine.loop import advance
from dispatch_gym.ambulance.engine.steps import Engine, state_from_observation
from dispatch_gym.ambulance.state import State, episode_state
from dispatch_gym.ambulance.types import ON_SCENE, RESPONDING, UNIT
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.rng import exponential, random_bits, uniform


@jit_entry
def look_ahead(
    engine: Engine, blocks: Array, row: Array, choices: Array, depth: int, key: int, costs: Array
) -> None:
    """Fill costs[choice, future] with the response minutes from now, for `depth` more calls."""
    at, batch, known = engine.offsets[0], engine.batch, 1
    if engine.loop.decision != UNIT:
        known = 0
        for zone in range(len(batch.sites)):
            known += int(row[at.waiting + zone])
    state = episode_state(batch, 0, known + depth)
    for future in range(costs.shape[1]):
        future_key = random_bits(key, future)
        draw_calls(state.config, state.phases, state.calls, blocks, future_key, known)
        for index in range(len(choices)):
            state_from_observation(engine, state, row)
            sample_future(state, engine.loop.decision, at, row, future_key)
            advance(engine.loop, engine.rules, state, choices[index])
            costs[index, future] = state.counters.cost


@kernel
def sample_future(state: State, decision: int, at: Record, row: Array, key: int) -> None:
    """Make the first drawn calls those of the restored observation, so that the rest follow it."""
    finish_jobs(state, at, row, random_bits(key, JOBS))
    counters = state.counters
    clear_queues(state)
    counters.cost, counters.received, counters.assigned, counters.choices = 0.0, 0, 0, 0
    counters.in_service, counters.rule_key = len(state.units), key
    if decision == UNIT:
        state.calls[0].zone = counters.call_zone
        receive_call(state)
        return
    for zone in range(len(state.sites)):
        for _ in range(min(int(row[at.waiting + zone]), len(state.calls) - counters.received)):
            state.calls[counters.received].zone = zone
            join_queue(state, receive_call(state))


@kernel
def finish_jobs(state: State, at: Record, row: Array, key: int) -> None:
    """Draw what is hidden of each job under way. Time on scene has no memory."""
    for index in range(len(state.units)):
        unit, status = state.units[index], row[at.unit_status + index]
        if status == RESPONDING or status == ON_SCENE:
            service = exponential(key, 2 * index) * state.config.service_mean
            unit.free_at = unit.leaves_at = np.float64(unit.arrives_at + service)
            if uniform(key, 2 * index + 1) < state.config.hospital_prob:
                unit.zone = state.sites[unit.scene].hospital
                unit.free_at += state.sites[unit.scene].to_hospital
