"""The papers' default rules, which make every choice that is not the agent's."""

from dispatch_gym.ambulance.dynamics.units import idle_unit, is_idle
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import DENSEST, OLDEST, RANDOM
from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel
from dispatch_gym.jit.hints import select
from dispatch_gym.jit.rng import random_bits

NEVER = 2**62


@kernel
def origin(state: State) -> int:
    """The zone of the unit that has just come free."""
    return state.units[state.counters.freed_unit].zone


@kernel
def unit_order(state: State, unit: int, scene: int) -> int:
    """Less for a unit closer to the zone, and then for a lower index. `unit_in` undoes it."""
    return state.ranks_in[scene, state.units[unit].zone] << 16 | unit


@kernel
def unit_in(order: int) -> int:
    return order & 0xFFFF


@kernel
def seniority(queue: Record) -> int:
    """A number of 24 bits that is larger for a queue whose first call is older."""
    return 0xFFFFFF - queue.oldest


@kernel
def closest_unit(state: State) -> int:
    """The idle unit closest to `call_zone`."""
    least = NEVER
    for index in range(len(state.units)):
        unit = state.units[index]
        order = unit_order(state, index, state.counters.call_zone)
        least = min(least, select(is_idle(unit), order, NEVER))
    return unit_in(least)


@kernel
def preferred_zone(state: State, ties: int, nearest_first: bool) -> int:
    """The waiting zone that the tie rule prefers, among those nearest the freed unit or among all.

    The criteria are packed into one number, the first in its highest bits, so nothing branches.
    """
    ranks = state.ranks_out[origin(state)]
    lottery = random_bits(state.counters.rule_key, state.counters.choices)
    best, strongest = 0, -1
    for slot in range(state.counters.occupied):
        zone = state.occupied[slot]
        queue = state.queues[zone]
        if ties == RANDOM:
            claim = (lottery * state.sites[zone].fingerprint >> 32) & 0xFFFFFFFF
        else:
            claim = seniority(queue) | (queue.waiting * (ties == DENSEST) << 24)
        claim |= (0xFFFF - ranks[zone]) * nearest_first << 47
        best = select(claim > strongest, zone, best)
        strongest = max(strongest, claim)
    return best


@inlined_kernel
def nearest_zone(state: State) -> int:
    """The waiting zone nearest the freed unit; among equals, the one with the oldest call."""
    return preferred_zone(state, OLDEST, True)


@inlined_kernel
def oldest_zone(state: State) -> int:
    """The zone of the oldest waiting call."""
    return preferred_zone(state, OLDEST, False)


@kernel
def pair_action(zones: int, unit: int, zone: int) -> int:
    """The action that sends a unit to a zone."""
    return unit * zones + zone


@kernel
def hold_action(state: State) -> int:
    """The action after all pairs, which sends no unit until the next event."""
    return len(state.units) * len(state.sites)


@kernel
def closest_pair(state: State) -> int:
    """The default pair. It also sets the unit and the call that the papers' other rules see."""
    counters = state.counters
    counters.freed_unit = idle_unit(state.units, 0)
    counters.call_zone = preferred_zone(state, OLDEST, not state.config.oldest_first)
    return pair_action(len(state.sites), closest_unit(state), counters.call_zone)
