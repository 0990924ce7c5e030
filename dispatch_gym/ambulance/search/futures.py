"""Sampling what could follow an observation, and playing it out."""

import numpy as np

from dispatch_gym.ambulance.dynamics import events, sampling
from dispatch_gym.ambulance.dynamics.units import ON_SCENE, RESPONDING
from dispatch_gym.ambulance.engine import grid_loop
from dispatch_gym.ambulance.engine.observation import recall
from dispatch_gym.ambulance.state import UNIT, Arrays, World, episode
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.rng import exponential, random_bits, uniform


@jit_entry
def look_ahead(
    arrays: Arrays, offsets: Array, row: Array, choices: Array, depth: int, key: int, costs: Array
) -> None:
    """costs[choice, future]: response minutes from now on, with `depth` more calls to come."""
    at, batch = offsets[0], World(*arrays)
    known = 1
    if batch.setup[0].chooses != UNIT:
        known = 0
        for zone in range(len(batch.sites)):
            known += int(row[at.waiting + zone])
    world = episode(arrays, 0, min(known + depth, batch.calls.shape[1]))
    for future in range(costs.shape[1]):
        own_key = random_bits(key, future)
        sampling.draw_calls(world, own_key, known)
        for index in range(len(choices)):
            imagine(world, at, row, own_key)
            grid_loop.advance(world, choices[index])
            costs[index, future] = world.status.cost


@kernel
def imagine(world: World, at: Record, row: Array, key: int) -> None:
    """Put the observation at minute 0, with the drawn calls to follow it."""
    recall(world, at, row)
    finish_jobs(world, at, row, random_bits(key, sampling.JOBS))
    status = world.status
    events.clear_queues(world)
    status.cost, status.received, status.assigned, status.choices = 0.0, 0, 0, 0
    status.in_service, status.rule_key = len(world.units), key
    if world.setup.chooses == UNIT:
        world.calls[0].zone = status.call_zone
        events.receive_call(world)
        return
    for zone in range(len(world.sites)):
        for _ in range(min(int(row[at.waiting + zone]), len(world.calls) - status.received)):
            world.calls[status.received].zone = zone
            events.join_queue(world, events.receive_call(world))


@kernel
def finish_jobs(world: World, at: Record, row: Array, key: int) -> None:
    """Draw what is hidden of each job under way. Time on scene has no memory."""
    for index in range(len(world.units)):
        unit, doing = world.units[index], row[at.unit_status + index]
        if doing == RESPONDING or doing == ON_SCENE:
            service = exponential(key, 2 * index) * world.setup.service_mean
            unit.free_at = unit.leaves_at = np.float64(unit.arrives_at + service)
            if uniform(key, 2 * index + 1) < world.setup.hospital_prob:
                unit.zone = world.sites[unit.scene].hospital
                unit.free_at += world.sites[unit.scene].to_hospital
