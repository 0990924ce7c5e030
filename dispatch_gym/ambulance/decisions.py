"""Running the simulation from one real choice to the next."""

from dispatch_gym.ambulance import events
from dispatch_gym.ambulance.state import NO_PICK, UNIT, ZONE, World, is_idle
from dispatch_gym.ambulance.unit_rules import closest_unit, pick_units
from dispatch_gym.ambulance.zone_rules import OLDEST, nearest_zone, pick_zones
from dispatch_gym.compiled import kernel


@kernel
def run_to_choice(world: World) -> None:
    """Handle events until more than one action is legal, or every call has a unit."""
    status, chooses = world.status, world.setup.chooses
    while not events.is_over(world):
        unit = events.first_to_finish(world)
        free_at = world.units[unit].free_at
        while status.idle == 0 and events.next_call_time(world) < free_at:
            events.join_queue(world, events.receive_call(world))
        if free_at <= events.next_call_time(world):
            events.free_unit(world, unit)
            if status.occupied == 0:
                continue
            if status.occupied == 1:
                zone = world.occupied[0]
            elif chooses == ZONE:
                return
            else:
                zone = nearest_zone(world, OLDEST)
            call = events.leave_queue(world, zone)
        else:
            call = events.receive_call(world)
            if status.idle > 1 and chooses == UNIT:
                return
            unit = closest_unit(world)
        events.send_unit(world, unit, call)


@kernel
def is_legal(world: World, choice: int) -> bool:
    if world.setup.chooses == ZONE:
        return world.queues[choice].waiting > 0
    return is_idle(world.units[choice])


@kernel
def default_choice(world: World) -> int:
    return nearest_zone(world, OLDEST) if world.setup.chooses == ZONE else closest_unit(world)


@kernel
def carry_out(world: World, choice: int) -> None:
    status = world.status
    status.choices += 1
    if world.setup.chooses == ZONE:
        unit, call = status.freed_unit, events.leave_queue(world, choice)
    else:
        unit, call = choice, status.received - 1
    events.send_unit(world, unit, call)


@kernel
def consult_rules(world: World) -> None:
    if world.setup.chooses == ZONE:
        pick_zones(world)
    else:
        pick_units(world)


@kernel
def agreed_pick(world: World) -> int:
    for rule in range(1, len(world.picks)):
        if world.picks[rule] != world.picks[0]:
            return NO_PICK
    return world.picks[0]


@kernel
def advance(world: World, choice: int) -> None:
    """Carry out the choice, if any, and go on until the agent is needed.

    The agent is not needed where all rules agree, so a single rule plays the episode to its end.
    """
    while True:
        if choice != NO_PICK:
            carry_out(world, choice)
        run_to_choice(world)
        if events.is_over(world) or len(world.rules) == 0:
            return
        consult_rules(world)
        choice = agreed_pick(world)
        if choice == NO_PICK:
            return
