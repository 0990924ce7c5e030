"""Strict priorities. `queues` holds the most urgent waiting calls, so every rule sees only those.

Less urgent calls wait in `backlog`. Whole queues move between the two, so their length is free.
"""

from dispatch_gym.ambulance.dynamics import events
from dispatch_gym.ambulance.state import World
from dispatch_gym.jit.decorators import kernel


@kernel
def join(world: World, call: int) -> None:
    status = world.status
    priority = world.details[call].priority if len(world.backlog) > 0 else 0
    if status.occupied > 0 and priority > status.priority:
        queue = world.backlog[priority, world.calls[call].zone]
        if queue.waiting == 0:
            queue.oldest = call
        else:
            world.calls[queue.newest].next = call
        queue.newest = call
        queue.waiting += 1
        status.deferred += 1
        return
    if status.occupied > 0 and priority < status.priority:
        set_aside(world)
    status.priority = priority
    events.join_queue(world, call)


@kernel
def leave(world: World, zone: int) -> int:
    call, status = events.leave_queue(world, zone), world.status
    while status.occupied == 0 and status.deferred > 0:
        status.priority += 1
        bring_forward(world)
    return call


@kernel
def set_aside(world: World) -> None:
    status = world.status
    for zone in world.occupied[: status.occupied]:
        world.backlog[status.priority, zone] = world.queues[zone]
    status.deferred += status.waiting
    events.clear_queues(world)


@kernel
def bring_forward(world: World) -> None:
    for zone in range(len(world.queues)):
        queue = world.backlog[world.status.priority, zone]
        if queue.waiting > 0:
            events.open_queue(world, zone, queue.oldest)
            events.count_waiting(world, zone, queue.waiting)
            world.queues[zone].newest = queue.newest
            world.status.deferred -= queue.waiting
            queue.waiting = 0
