"""Rules that choose a waiting zone for a freed unit (Lee, 2012)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.rules.base import rule_table
from dispatch_gym.ambulance.rules.centrality import BETWEENNESS_ROWS, fill_centrality
from dispatch_gym.ambulance.rules.default import origin, preferred_zone, seniority
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import (
    CENTRALITY,
    NEAREST,
    NO_PICK,
    OLDEST,
    PYTHON,
    RANDOM,
    RANDOM_CHOICE,
    TIE,
    Rule,
)
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select, signed
from dispatch_gym.jit.rng import logarithm
from dispatch_gym.jit.simd import (
    VECTOR_SIZE,
    broadcast,
    load,
    maximum,
    padded,
    store,
    where_at_least,
)

LEAST_DIRECT_WEIGHT = 0.05  # below this, (1 + t)^(-1 / w) could underflow
LOGS_AT_ONCE = 8  # a whole vector takes no longer than one; the spare results are not read


class ZoneRules(NamedTuple):
    table: Array
    weights: Array  # the rules', side by side
    discounts: Array  # [from zone, to zone]: (1 + t)^(-1 / w) of a lone centrality rule, or empty
    scores: Array  # by occupied zone; this and the next two are working space
    winners: Array  # by rule
    work: Array

    @classmethod
    def allocate(cls, scenario: Scenario, rules: Sequence[Rule]) -> "ZoneRules":
        table, discounts = rule_table(rules), np.zeros((0, 0))
        if (
            len(rules) == 1
            and rules[0].kind == CENTRALITY
            and rules[0].weight >= LEAST_DIRECT_WEIGHT
        ):
            discounts = np.ascontiguousarray((1.0 + scenario.travel) ** (-1 / rules[0].weight))
        return cls(
            table=table,
            weights=padded(table["weight"], float),
            discounts=discounts,
            scores=padded(np.zeros(scenario.zones), float),
            winners=padded(np.zeros(len(rules)), float),
            work=np.zeros((BETWEENNESS_ROWS, scenario.zones)),
        )

    def apply_rules(self, state: State) -> None:
        measured = NO_PICK
        for index in range(len(self.table)):
            rule = self.table[index]
            if rule.kind == CENTRALITY and rule.weight > 0:
                if rule.variant != measured:
                    measured = rule.variant
                    fill_centrality(state, measured, self.work, self.scores)
                    if len(self.discounts) > 0:
                        state.picks[index] = most_central_zone(state, self, rule.weight)
                        return
                    find_most_central_zones(state, self)
                state.picks[index] = zone_in(int(self.winners[index]))
            elif rule.kind == PYTHON:
                state.picks[index] = NO_PICK
            elif rule.kind == NEAREST or rule.kind == CENTRALITY:  # the latter with no weight
                ties = rule.variant if rule.kind == NEAREST else OLDEST
                state.picks[index] = preferred_zone(state, ties, True)
            else:  # `fcfs` or `random`
                ties = RANDOM if rule.kind == RANDOM_CHOICE else OLDEST
                state.picks[index] = preferred_zone(state, ties, False)


@kernel
def zone_order(queue: Record, zone: int) -> int:
    """Larger for the zone with the older call. `zone_in` gives the zone back."""
    return seniority(queue) << 16 | zone


@kernel
def zone_in(order: int) -> int:
    return order & 0xFFFF


@kernel
def most_central_zone(state: State, rules: ZoneRules, weight: float) -> int:
    """The maximum of c^w / (1 + t), found by its w-th root; the oldest call among equals.

    `rules.scores` holds c. Where every c is 0, t decides.
    """
    scores, discounts = rules.scores, rules.discounts[origin(state)]
    top, best = 0.0, 0
    for slot in range(state.counters.occupied):
        scores[slot] = score = scores[slot] * discounts[state.occupied[slot]]
        top = select(score > top, score, top)
    floor = top * (1.0 - TIE / weight)
    for slot in range(state.counters.occupied):
        zone = state.occupied[slot]
        best = max(best, select(scores[slot] >= floor, zone_order(state.queues[zone], zone), 0))
    return zone_in(best)


@kernel
def find_most_central_zones(state: State, rules: ZoneRules) -> None:
    """The same by logarithms, which suit any weight, for every rule's weight at once.

    `rules.winners` gets the `zone_order` of each rule's zone.
    """
    log_c, routes, count = rules.scores, state.routes[origin(state)], state.counters.occupied
    for slot in range(count + -signed(count) % LOGS_AT_ONCE):
        log_c[slot] = select(log_c[slot] > 0, logarithm(log_c[slot]), -np.inf)
    for start in range(0, len(rules.table), VECTOR_SIZE):
        weights, top, best = load(rules.weights, start), broadcast(-np.inf), broadcast(0.0)
        for slot in range(count):
            top = maximum(top, weights * log_c[slot] - routes[state.occupied[slot]].log_delay)
        for slot in range(count):
            zone = state.occupied[slot]
            scores = weights * log_c[slot] - routes[zone].log_delay
            order = zone_order(state.queues[zone], zone)
            best = maximum(best, where_at_least(scores, top - TIE, order))
        store(rules.winners, start, best)
