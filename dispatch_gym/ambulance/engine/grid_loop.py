"""Running the simulation from one real choice to the next."""

from dispatch_gym.ambulance.dynamics import events
from dispatch_gym.ambulance.engine import general_loop
from dispatch_gym.ambulance.engine.general_loop import closest_pair
from dispatch_gym.ambulance.rules import pair as pair_rules
from dispatch_gym.ambulance.rules.unit import closest_unit, pick_units
from dispatch_gym.ambulance.rules.zone import OLDEST, nearest_zone, pick_zones
from dispatch_gym.ambulance.state import (
    CENTRALITY,
    MATCHING,
    NO_PICK,
    PAIR,
    PYTHON,
    RANDOM_CHOICE,
    STATION,
    UNIT,
    ZONE,
    World,
    is_idle,
)
from dispatch_gym.jit.decorators import kernel


@kernel
def run_to_choice(world: World) -> None:
    """Handle events until more than one action is legal, or every call has a unit.

    A short cut through `service.run_to_choice` for the papers' own problems.
    """
    status, chooses = world.status, world.setup.chooses
    while not events.is_over(world):
        unit = events.first_to_finish(world)
        free_at = world.units[unit].free_at
        if free_at <= events.next_call_time(world):
            events.free_unit(world, unit)
            if status.occupied == 0 or status.idle == 0:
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
            if status.idle == 0:
                events.join_queue(world, call)
                queue_calls_until(world, free_at)
                continue
            if status.idle > 1 and chooses == UNIT:
                return
            unit = closest_unit(world)
        events.send_unit(world, unit, call)


@kernel
def queue_calls_until(world: World, minute: float) -> None:
    """A short cut past the search for the next event, while the fleet cannot change."""
    while len(world.phases) == 1 and events.next_call_time(world) < minute:
        events.join_queue(world, events.receive_call(world))


@kernel
def is_legal(world: World, choice: int) -> bool:
    if world.setup.chooses == ZONE:
        return world.queues[choice].waiting > 0
    if world.setup.chooses == UNIT:
        return is_idle(world.units[choice])
    if choice == pair_rules.hold(world):
        return world.status.may_hold
    unit, zone = divmod(choice, len(world.sites))
    return is_idle(world.units[unit]) and world.queues[zone].waiting > 0


@kernel
def default_choice(world: World) -> int:
    if world.setup.chooses == PAIR:
        return closest_pair(world)
    return nearest_zone(world, OLDEST) if world.setup.chooses == ZONE else closest_unit(world)


@kernel
def carry_out(world: World, choice: int) -> None:
    status, chooses = world.status, world.setup.chooses
    status.choices += 1
    if not world.setup.plain:
        general_loop.carry_out(world, choice)
        return
    if chooses == UNIT:
        unit, call = choice, status.received - 1
    else:
        unit, call = status.freed_unit, events.leave_queue(world, choice)
    events.send_unit(world, unit, call)


@kernel
def consult_rules(world: World) -> None:
    chooses = world.setup.chooses
    if chooses == PAIR:
        chooses = consult_pair_rule(world)
    if chooses == ZONE:
        pick_zones(world)
    elif chooses == UNIT:
        pick_units(world)
    if world.setup.chooses == PAIR and chooses == ZONE:
        world.picks[0] = pair_rules.pair(world, world.status.freed_unit, world.picks[0])
    elif world.setup.chooses == PAIR and chooses == UNIT:
        world.picks[0] = pair_rules.pair(world, world.picks[0], world.status.call_zone)


@kernel
def consult_pair_rule(world: World) -> int:
    """Returns ZONE or UNIT if a paper's rule has that half of the pair still to choose."""
    rule = world.rules[0]
    if rule.kind == MATCHING:
        world.picks[0] = pair_rules.matched_pair(world, rule.weight)
    elif rule.kind == RANDOM_CHOICE:
        world.picks[0] = pair_rules.random_pair(world)
    elif rule.kind == PYTHON:
        world.picks[0] = NO_PICK
    else:
        world.picks[0] = closest_pair(world)
        if rule.kind <= CENTRALITY and world.status.occupied > 1:
            return ZONE
        if rule.kind > CENTRALITY and world.status.idle > 1:
            return UNIT
    return PAIR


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
        if world.setup.plain:
            run_to_choice(world)
        elif general_loop.run_to_choice(world) == STATION:
            return
        if events.is_over(world) or len(world.rules) == 0:
            return
        consult_rules(world)
        choice = agreed_pick(world)
        if choice == NO_PICK:
            return
