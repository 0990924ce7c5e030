"""The discrete-event model: time passes, calls queue, units leave and come free."""

import numpy as np

from dispatch_gym.ambulance.state import World
from dispatch_gym.compiled import kernel


@kernel
def clear(world: World) -> None:
    """Minute 0: no call yet, and every unit idle at its start."""
    status = world.status
    status.now = status.cost = status.reported_at = 0.0
    status.received = status.assigned = status.reported_assigned = status.choices = 0
    status.idle = len(world.units)
    for index in range(len(world.units)):
        unit = world.units[index]
        unit.zone = unit.scene = unit.start
        unit.free_at = np.inf
        unit.arrives_at = unit.leaves_at = unit.busy_minutes = 0.0
    clear_queues(world)


@kernel
def clear_queues(world: World) -> None:
    world.status.waiting = world.status.occupied = 0
    for zone in range(len(world.queues)):
        world.queues[zone].waiting = 0
        world.degree[zone] = 0


@kernel
def is_over(world: World) -> bool:
    return world.status.assigned == len(world.calls)


@kernel
def pass_time(world: World, until: float) -> None:
    status = world.status
    status.cost += status.waiting * (until - status.now)
    status.now = until


@kernel
def first_to_finish(world: World) -> int:
    first, soonest = 0, np.inf
    for unit in range(len(world.units)):
        if world.units[unit].free_at < soonest:
            first, soonest = unit, world.units[unit].free_at
    return first


@kernel
def next_call_time(world: World) -> float:
    if world.status.received == len(world.calls):
        return np.inf
    return world.calls[world.status.received].time


@kernel
def free_unit(world: World, unit: int) -> None:
    pass_time(world, world.units[unit].free_at)
    world.units[unit].free_at = np.inf
    world.status.idle += 1
    world.status.freed_unit = unit


@kernel
def receive_call(world: World) -> int:
    call = world.status.received
    pass_time(world, world.calls[call].time)
    world.calls[call].response = -1.0  # until a unit is sent
    world.status.received += 1
    world.status.call_zone = world.calls[call].zone
    return call


@kernel
def join_queue(world: World, call: int) -> None:
    zone = world.calls[call].zone
    queue = world.queues[zone]
    if queue.waiting == 0:
        open_queue(world, zone, call)
    else:
        world.calls[queue.newest].next = call
    queue.newest = call
    count_waiting(world, zone, 1)


@kernel
def open_queue(world: World, zone: int, oldest: int) -> None:
    world.queues[zone].oldest = oldest
    world.queues[zone].slot = world.status.occupied
    world.occupied[world.status.occupied] = zone
    world.status.occupied += 1


@kernel
def leave_queue(world: World, zone: int) -> int:
    """Take the zone's oldest call."""
    queue = world.queues[zone]
    call = queue.oldest
    queue.oldest = world.calls[call].next
    count_waiting(world, zone, -1)
    if queue.waiting == 0:
        world.status.occupied -= 1
        moved = world.occupied[world.status.occupied]
        world.occupied[queue.slot] = moved
        world.queues[moved].slot = queue.slot
    return call


@kernel
def count_waiting(world: World, zone: int, change: int) -> None:
    world.queues[zone].waiting += change
    world.status.waiting += change
    if world.setup.tracks_degree:
        degree, pull = world.degree, world.pull[zone]
        for other in range(len(degree)):
            degree[other] += change * pull[other]


@kernel
def send_unit(world: World, unit_index: int, call_index: int) -> None:
    status, unit, call = world.status, world.units[unit_index], world.calls[call_index]
    drive = world.travel[unit.zone, call.zone]
    unit.scene = unit.zone = call.zone
    unit.arrives_at = status.now + drive
    unit.free_at = unit.leaves_at = unit.arrives_at + call.service
    if call.transport:
        unit.zone = world.sites[call.zone].hospital
        unit.free_at += world.travel[call.zone, unit.zone]
    unit.busy_minutes += unit.free_at - status.now
    call.response = (status.now - call.time) + drive
    status.cost += drive
    status.assigned += 1
    status.idle -= 1
