"""The discrete-event model: time passes, calls queue, units leave and come free."""

import numpy as np

from dispatch_gym.ambulance.dynamics.units import NOT_IN_SERVICE, set_in_service
from dispatch_gym.ambulance.state import World
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import prefetch, select, short_loop
from dispatch_gym.jit.simd import LANES, load, store


@kernel
def clear(world: World) -> None:
    """Minute 0: no call yet, and every unit idle at its start."""
    status = world.status
    status.now = status.cost = status.late = status.reported_at = 0.0
    status.received = status.assigned = status.reported_assigned = status.choices = 0
    status.idle = status.in_service = len(world.units)
    status.phase, status.holding = 0, False
    for index in range(len(world.units)):
        short_loop()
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
    status.cost += (status.waiting + status.deferred) * (until - status.now)
    status.now = until


@kernel
def first_to_finish(world: World) -> int:
    first, soonest = 0, np.inf
    for unit in range(len(world.units)):
        short_loop()
        free_at = world.units[unit].free_at
        first = select(free_at < soonest, unit, first)
        soonest = select(free_at < soonest, free_at, soonest)
    return first


@kernel
def next_call_time(world: World) -> float:
    if world.status.received == len(world.calls):
        return np.inf
    return world.calls[world.status.received].time


@kernel
def free_unit(world: World, unit: int) -> None:
    pass_time(world, world.units[unit].free_at)
    stays = unit < world.status.in_service
    world.units[unit].free_at = select(stays, np.inf, NOT_IN_SERVICE)
    world.status.idle += stays
    world.status.freed_unit = unit


@kernel
def receive_call(world: World) -> int:
    call = world.status.received
    pass_time(world, world.calls[call].time)
    world.calls[call].response = -1.0  # until a unit is sent
    prefetch(world.calls, call + 6)  # in a batch, each episode has left the cache by its turn
    if world.calls[call].phase != world.status.phase:
        world.status.phase = world.calls[call].phase
        set_in_service(world, world.phases[world.status.phase, 0].units)
    world.status.received += 1
    world.status.call_zone = world.calls[call].zone
    return call


@kernel
def join_queue(world: World, call: int) -> None:
    zone = world.calls[call].zone
    queue = world.queues[zone]
    # Here and below, a write that is not needed goes somewhere harmless, which beats a branch.
    world.calls[select(queue.waiting == 0, call, queue.newest)].next = call
    queue.newest = call
    open_queue(world, zone, call)
    count_waiting(world, zone, 1)


@kernel
def open_queue(world: World, zone: int, oldest: int) -> None:
    """Changes nothing if the zone has a queue."""
    queue, count = world.queues[zone], world.status.occupied
    empty = queue.waiting == 0
    queue.oldest = select(empty, oldest, queue.oldest)
    queue.slot = select(empty, count, queue.slot)
    world.occupied[count] = zone
    world.status.occupied = count + empty


@kernel
def leave_queue(world: World, zone: int) -> int:
    """Take the zone's oldest call. The last occupied zone takes the slot of one left empty."""
    queue = world.queues[zone]
    call, slot, emptied = queue.oldest, queue.slot, queue.waiting == 1
    queue.oldest = world.calls[call].next
    moved = select(emptied, world.occupied[world.status.occupied - 1], np.uint16(zone))
    world.occupied[slot] = moved
    world.queues[moved].slot = slot
    world.status.occupied -= emptied
    count_waiting(world, zone, -1)
    return call


@kernel
def count_waiting(world: World, zone: int, change: int) -> None:
    world.queues[zone].waiting += change
    world.status.waiting += change
    if world.setup.tracks_degree:
        pull = world.pull[zone]
        for other in range(0, len(pull), LANES):
            store(world.degree, other, load(world.degree, other) + load(pull, other) * change)


@kernel
def send_unit(world: World, unit_index: int, call_index: int) -> None:
    status, unit, call = world.status, world.units[unit_index], world.calls[call_index]
    now, scene = status.now, call.zone
    drive, site = world.routes[unit.zone, scene].minutes, world.sites[scene]
    leaves_at = now + drive + call.service
    free_at = leaves_at + site.to_hospital * call.transport
    unit.scene, unit.zone = scene, select(call.transport, site.hospital, scene)
    unit.arrives_at, unit.leaves_at, unit.free_at = now + drive, leaves_at, free_at
    unit.busy_minutes += free_at - now
    call.next, call.response = unit_index, (now - call.time) + drive
    status.cost += drive
    status.driven += drive
    status.assigned += 1
    status.idle -= 1
