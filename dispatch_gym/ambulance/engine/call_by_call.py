"""Pairing, asked one waiting zone at a time, oldest call first: which unit, or pass?

The last action passes. Passing on every zone holds until the next event. So any rule that pairs
can be played with an action for each unit.
"""

from dispatch_gym.ambulance.rules import pair as pair_rules
from dispatch_gym.ambulance.rules.unit import closest_unit
from dispatch_gym.ambulance.state import NO_PICK, World, is_idle
from dispatch_gym.jit.decorators import kernel

NEXT_OFFER = -2


@kernel
def next_offer(world: World) -> int:
    """The waiting zone with the next oldest call, if there is one."""
    after, best = world.queues[world.status.offered].oldest, NO_PICK
    for zone in world.occupied[: world.status.occupied]:
        oldest = world.queues[zone].oldest
        if oldest > after and (best == NO_PICK or oldest < world.queues[best].oldest):
            best = zone
    return best


@kernel
def is_legal(world: World, action: int) -> bool:
    if action < len(world.units):
        return is_idle(world.units[action])
    return world.status.may_hold or next_offer(world) != NO_PICK


@kernel
def answer(world: World, action: int, masked: bool) -> int:
    """The pair that an action makes, or NEXT_OFFER."""
    status = world.status
    status.call_zone = status.offered
    if masked or action < len(world.units):
        return pair_rules.pair(world, closest_unit(world) if masked else action, status.offered)
    following = next_offer(world)
    if following == NO_PICK:
        return pair_rules.hold(world)
    status.offered = following
    return NEXT_OFFER


@kernel
def as_answer(world: World, pair: int) -> tuple[int, bool]:
    """The action that leads to a pair, and whether it completes the choice."""
    unit, zone = divmod(pair, len(world.sites))
    if pair == pair_rules.hold(world):
        return len(world.units), next_offer(world) == NO_PICK
    if zone == world.status.offered:
        return unit, True
    return len(world.units), False
