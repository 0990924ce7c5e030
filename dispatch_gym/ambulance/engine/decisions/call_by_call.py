"""The pair decision, asked one waiting zone at a time, oldest call first: which unit, or pass?

Passing on every zone holds until the next event. So any rule that pairs can be played with an
action for each unit, however many zones a city has.
"""

from typing import Any, NamedTuple

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.engine.decisions.base import ASK_AGAIN
from dispatch_gym.ambulance.engine.decisions.pair import restore_pairs
from dispatch_gym.ambulance.engine.observation import flagged, observe_call, observe_queues
from dispatch_gym.ambulance.rules.base import apply_rules
from dispatch_gym.ambulance.rules.default import closest_unit, hold_action, pair_action
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel


class CallByCallDecision(NamedTuple):
    """The action is a unit, and the last action passes."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        counters, passes = state.counters, action == len(state.units)
        masked = not (may_pass(state) if passes else is_idle(state.units[action]))
        counters.call_zone = counters.asked_zone
        if masked or not passes:
            unit = closest_unit(state) if masked else action
            return pair_action(len(state.sites), unit, counters.asked_zone), masked
        following = next_zone_to_ask(state)
        if following == NO_PICK:
            return hold_action(state), False
        counters.asked_zone = following
        return ASK_AGAIN, False

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_call(state.routes, len(state.units), state.counters.asked_zone, at, row)
        observe_queues(state, at, row)
        row[at.may_hold] = state.counters.may_hold
        for unit in range(len(state.units)):
            mask[unit] = is_idle(state.units[unit])
        mask[-1] = may_pass(state)

    def restore(self, state: State, at: Record, row: Array) -> bool:
        state.counters.asked_zone = max(flagged(row, at.call_zone, len(state.sites)), 0)
        return restore_pairs(state, at, row)

    def follow_rule(self, state: State, rules: Any) -> int:
        """Pass until the zone of the rule's pair is asked. Only then does its choice count."""
        apply_rules(rules, state)
        counters, passing = state.counters, len(state.units)
        if state.picks[0] == hold_action(state):
            counters.choices += next_zone_to_ask(state) == NO_PICK
            return passing
        unit, zone = divmod(state.picks[0], len(state.sites))
        counters.choices += zone == counters.asked_zone
        return unit if zone == counters.asked_zone else passing


@kernel
def next_zone_to_ask(state: State) -> int:
    """The waiting zone with the next oldest call, or NO_PICK."""
    after, best = state.queues[state.counters.asked_zone].oldest, NO_PICK
    for slot in range(state.counters.occupied):
        zone = state.occupied[slot]
        oldest = state.queues[zone].oldest
        if oldest > after and (best == NO_PICK or oldest < state.queues[best].oldest):
            best = zone
    return best


@inlined_kernel
def may_pass(state: State) -> bool:
    return state.counters.may_hold or next_zone_to_ask(state) != NO_PICK
