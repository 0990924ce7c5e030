"""A unit has come free, and calls wait in several zones. Which zone does it serve?"""

from typing import Any, NamedTuple

from dispatch_gym.ambulance.engine.decisions.base import first_pick
from dispatch_gym.ambulance.engine.observation import flagged, observe_queues, restore_queues
from dispatch_gym.ambulance.rules.centrality import weighted_degree
from dispatch_gym.ambulance.rules.default import nearest_zone, origin
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel
from dispatch_gym.jit.hints import unsigned


class ZoneDecision(NamedTuple):
    """The action is a zone."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        masked = state.queues[action].waiting == 0
        return nearest_zone(state) if masked else action, masked

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_zones(state, at, row)
        for zone in range(len(mask)):
            mask[zone] = False
        for slot in range(state.counters.occupied):
            mask[state.occupied[slot]] = True


class ZoneRuleDecision(NamedTuple):
    """The action is the rule whose zone to take."""

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        return state.picks[action], False

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        observe_zones(state, at, row)
        picks, travel = row[at.rule_pick :], row[at.rule_travel :]
        waiting, degrees = row[at.rule_waiting :], row[at.rule_degree :]
        drives = state.drives[origin(state)]
        for rule in range(len(state.picks)):
            mask[rule] = True
            if state.picks[rule] != NO_PICK:
                picks[rule] = zone = unsigned(state.picks[rule])
                travel[rule], waiting[rule] = drives[zone], state.queues[zone].waiting
                degrees[rule] = weighted_degree(state.degree, zone)

    def restore(self, state: State, at: Record, row: Array) -> bool:
        state.counters.freed_unit = freed = flagged(row, at.freed_unit, len(state.units))
        restore_queues(state, at, row)
        return freed != NO_PICK and state.counters.occupied > 0

    def follow_rule(self, state: State, rules: Any) -> int:
        return first_pick(state, rules)


@inlined_kernel
def observe_zones(state: State, at: Record, row: Array) -> None:
    observe_queues(state, at, row)
    row[at.freed_unit + state.counters.freed_unit] = 1.0
    drives, zone_travel = state.drives[origin(state)], row[at.zone_travel :]
    for zone in range(len(state.sites)):
        zone_travel[zone] = drives[zone]
