"""The general event loop. Every call queues, by priority, and leaves when paired with a unit.

At one instant a shift changes first, then units are freed, and then calls arrive.
"""

import numpy as np

from dispatch_gym.ambulance.dynamics import events, priority_queues, stations
from dispatch_gym.ambulance.dynamics.units import is_busy
from dispatch_gym.ambulance.rules import pair as pair_rules
from dispatch_gym.ambulance.rules.station import pick_station
from dispatch_gym.ambulance.rules.unit import closest_unit
from dispatch_gym.ambulance.rules.zone import OLDEST, nearest_zone, preferred_zone
from dispatch_gym.ambulance.state import AGENT, NO_PICK, PAIR, STATION, UNIT, ZONE, World
from dispatch_gym.jit.decorators import kernel


@kernel
def clear(world: World) -> None:
    """After `events.clear`: units wait at their home stations."""
    status = world.status
    status.priority = status.deferred = status.postings = 0
    for queues in world.backlog:
        for zone in range(len(queues)):
            queues[zone].waiting = 0
    for unit in range(len(world.crews)):
        for station in range(len(world.stations)):
            if world.stations[station] == world.units[unit].start:
                stations.post(world, unit, station)
    status.shift_at = 0.0 if len(world.on_duty) > 0 else np.inf


@kernel
def run_to_choice(world: World) -> int:
    """Returns the kind of choice that is due, or NO_PICK once every call has a unit."""
    status, chooses = world.status, world.setup.chooses
    while not events.is_over(world):
        if status.idle > 0 and status.occupied > 0 and not status.holding:
            if is_choice(world):
                return chooses
            unit, zone = divmod(closest_pair(world), len(world.sites))
            serve(world, unit, zone)
            continue
        unit = stations.unposted_unit(world)
        if unit == NO_PICK:
            next_event(world)
            continue
        status.freed_unit = unit
        if world.setup.posting == AGENT and len(world.stations) > 1:
            return STATION
        stations.post(world, unit, pick_station(world))
    return NO_PICK


@kernel
def is_choice(world: World) -> bool:
    status, chooses = world.status, world.setup.chooses
    if chooses != PAIR:
        return status.occupied > 1 if chooses == ZONE else status.idle > 1
    status.may_hold = pair_rules.can_hold(world)
    status.offered = preferred_zone(world, OLDEST, False)
    return status.may_hold or status.idle > 1 or status.occupied > 1


@kernel
def next_event(world: World) -> None:
    status, unit = world.status, events.first_to_finish(world)
    free_at = world.units[unit].free_at if is_busy(world.units[unit]) else np.inf
    call_at = events.next_call_time(world)
    status.holding = False
    if len(world.on_duty) > 0 and status.shift_at <= min(free_at, call_at):
        stations.change_shift(world)
    elif free_at <= call_at and free_at < np.inf:
        events.free_unit(world, unit)
    else:
        priority_queues.join(world, events.receive_call(world))
    stations.drive_back(world)


@kernel
def closest_pair(world: World) -> int:
    """The papers' default rules. It also sets the unit and the call that their other rules see."""
    status = world.status
    status.freed_unit = pair_rules.idle_unit(world, 0)
    status.call_zone = nearest_zone(world, OLDEST)
    return pair_rules.pair(world, closest_unit(world), status.call_zone)


@kernel
def carry_out(world: World, choice: int) -> None:
    status, chooses = world.status, world.setup.chooses
    if chooses == UNIT:
        unit, zone = choice, status.call_zone
    elif chooses == ZONE:
        unit, zone = status.freed_unit, choice
    elif choice == pair_rules.hold(world):
        status.holding = True
        return
    else:
        unit, zone = divmod(choice, len(world.sites))
    serve(world, unit, zone)


@kernel
def serve(world: World, unit: int, zone: int) -> None:
    call = priority_queues.leave(world, zone)
    if len(world.details) > 0:
        world.details[call].origin = world.units[unit].zone
        world.details[call].sent_at = world.status.now
    if len(world.crews) > 0:
        stations.send_crew(world, unit, call)
    else:
        events.send_unit(world, unit, call)
