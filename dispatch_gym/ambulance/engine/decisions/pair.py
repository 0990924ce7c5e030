"""Units are idle and calls wait. Which unit goes to which zone, or is it better to hold?"""

from typing import Any, NamedTuple

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.engine.decisions.base import first_pick
from dispatch_gym.ambulance.engine.observation import observe_queues, restore_queues
from dispatch_gym.ambulance.rules.default import closest_pair, hold_action
from dispatch_gym.ambulance.state import State
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel


class PairDecision(NamedTuple):
    """The action is unit × zones + zone, and the last action holds."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        if action == hold_action(state):
            is_legal = state.counters.may_hold
        else:
            unit, zone = divmod(action, len(state.sites))
            is_legal = is_idle(state.units[unit]) and state.queues[zone].waiting > 0
        return action if is_legal else closest_pair(state), not is_legal

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_queues(state, at, row)
        zones = len(state.sites)
        for unit in range(len(state.units)):
            idle = is_idle(state.units[unit])
            for zone in range(zones):
                mask[unit * zones + zone] = idle & (state.queues[zone].waiting > 0)
        row[at.may_hold] = mask[-1] = state.counters.may_hold

    def restore(self, state: State, at: Record, row: Array) -> bool:
        return restore_pairs(state, at, row)

    def follow_rule(self, state: State, rules: Any) -> int:
        return first_pick(state, rules)


@inlined_kernel
def restore_pairs(state: State, at: Record, row: Array) -> bool:
    state.counters.may_hold = row[at.may_hold] > 0
    restore_queues(state, at, row)
    return state.counters.idle > 0 and state.counters.occupied > 0
