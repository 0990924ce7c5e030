"""`nn`, `dnn` and `centrality` by degree once more, for `engine.small_map`.

They choose what the rules in `zone` do, but weigh all the zones at once, in loops of a fixed length
that compile to a few vector instructions. A zone's head is its first call with no unit, so a call
waits there if the head has been received.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import DEGREE_UNIT, State
from dispatch_gym.ambulance.types import (
    CENTRALITY,
    DEGREE,
    DENSEST,
    NEAREST,
    RANDOM,
    TIE,
    Rule,
)
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel, kernel_method
from dispatch_gym.jit.hints import bits_of, select
from dispatch_gym.jit.rng import random_bits
from dispatch_gym.jit.simd import VECTOR_SIZE, load, padded, store

ZONES = 32  # of a small map, at most
CALL_BITS = 23  # enough for MAX_CALLS
LOT_BITS = 32
LAST_CALL = 2**CALL_BITS - 1
LEAST_WEIGHT = 1e-4  # of centrality; below it, rounding could decide which scores are tied
LEAST_LOG_DISCOUNT = -600.0  # so that no score underflows


@kernel_method
def count_call(rule: Any, episode: int, zone: int, change: int) -> None:
    """Tell the rule that the zone has one waiting call more, or one less."""
    rule.count_call(episode, zone, change)


@kernel_method
def pick_call(rule: Any, state: State, heads: Array, origin: int) -> tuple[int, bool]:
    """The call that a unit in this zone serves next, and whether that is sure."""
    return rule.pick_call(state, heads, origin)


class NearestByLot(NamedTuple):
    """The nearest zone; among equals, the winner of `default.preferred_zone`'s lottery."""

    nearness: Array  # [from zone, to zone], in the highest bits
    fingerprints: Array

    def count_call(self, episode: int, zone: int, change: int) -> None:
        pass

    def pick_call(self, state: State, heads: Array, origin: int) -> tuple[int, bool]:
        """It is unsure if two zones draw one lot, as the order of the grid loop's list decides."""
        counters, nearness = state.counters, self.nearness[origin]
        lottery = random_bits(counters.rule_key, counters.choices)
        best = rival = occupied = 0  # of two zones with one lot, `rival` takes the other
        for zone in range(ZONES):
            is_waiting = heads[zone] < counters.received
            claim = nearness[zone] | lot(lottery, self.fingerprints[zone])
            best = max(best, select(is_waiting, claim | heads[zone], 0))
            rival = max(rival, select(is_waiting, claim | (LAST_CALL - heads[zone]), 0))
            occupied += is_waiting
        counters.choices += occupied > 1
        return best & LAST_CALL, (best ^ rival) == LAST_CALL


class NearestInTurn(NamedTuple):
    """The nearest zone; among equals, the densest if that counts, and then the oldest call."""

    nearness: Array
    density: Array  # [episode, zone]: its waiting calls, in the middle bits
    one_call: int  # what each adds to that

    def count_call(self, episode: int, zone: int, change: int) -> None:
        self.density[episode][zone] += change * self.one_call

    def pick_call(self, state: State, heads: Array, origin: int) -> tuple[int, bool]:
        nearness, density = self.nearness[origin], self.density[state.episode]
        received, best = state.counters.received, 0
        for zone in range(ZONES):
            claim = nearness[zone] | density[zone] | (LAST_CALL - heads[zone])
            best = max(best, select(heads[zone] < received, claim, 0))
        return LAST_CALL - (best & LAST_CALL), True


class MostCentral(NamedTuple):
    """The maximum of c^w / (1 + t), found by its w-th root; the oldest call among equals."""

    discounts: Array  # [from zone, to zone]: (1 + t)^(-1 / w)
    terms: Array  # [call's zone, zone]: what one call adds to `degree`
    degree: Array  # [episode, zone]: c in DEGREE_UNIT, in which a call does not count itself
    least_share: float  # of the best score, for another to be tied with it

    def count_call(self, episode: int, zone: int, change: int) -> None:
        degree, terms = self.degree[episode], self.terms[zone]
        for start in range(0, ZONES, VECTOR_SIZE):
            store(degree, start, load(degree, start) + load(terms, start) * change)

    def pick_call(self, state: State, heads: Array, origin: int) -> tuple[int, bool]:
        degree, discounts = self.degree[state.episode], self.discounts[origin]
        received, top, oldest = state.counters.received, 0, LAST_CALL
        for zone in range(ZONES):
            score = bits_of(degree[zone] * discounts[zone])
            top = max(top, select(heads[zone] < received, score, 0))
        floor = np.int64(top).view(np.float64) * self.least_share
        for zone in range(ZONES):
            is_best = degree[zone] * discounts[zone] >= floor
            oldest = min(oldest, select(is_best, heads[zone], LAST_CALL))
        return oldest, True


SmallMapRule = NearestByLot | NearestInTurn | MostCentral


@kernel
def lot(lottery: int, fingerprint: int) -> int:
    return ((lottery * fingerprint >> 32) & 0xFFFFFFFF) << CALL_BITS


def has_small_map_form(scenario: Scenario, rule: Rule) -> bool:
    if scenario.zones > ZONES:
        return False
    if rule.kind != CENTRALITY or rule.variant != DEGREE or rule.weight < LEAST_WEIGHT:
        return rule.kind == NEAREST
    return _log_discounts(scenario, rule.weight).min() > LEAST_LOG_DISCOUNT


def small_map_form(scenario: Scenario, batch: State, rule: Rule) -> SmallMapRule:
    """A rule that has such a form, for the episodes of this batch."""
    by_episode = len(batch.counters), ZONES
    if rule.kind == CENTRALITY:
        return MostCentral(
            discounts=_widened(np.exp(_log_discounts(scenario, rule.weight))),
            terms=_widened(batch.degree_terms),
            degree=_widened(np.full(by_episode, -round(1 / DEGREE_UNIT))),
            least_share=math.exp(-TIE / rule.weight),
        )
    nearness = _widened((255 - batch.ranks_out.astype(np.int64)) << (LOT_BITS + CALL_BITS))
    if rule.variant == RANDOM:
        return NearestByLot(nearness, _widened(batch.sites["fingerprint"]))
    one_call = (rule.variant == DENSEST) << CALL_BITS
    return NearestInTurn(nearness, _widened(np.zeros(by_episode, np.int64)), one_call)


def _log_discounts(scenario: Scenario, weight: float) -> Array:
    """log (1 + t)^(-1 / w), with each step down cut to one that no difference in c can make up."""
    times, ranks = np.unique(scenario.travel, return_inverse=True)
    decisive = math.log(4 * scenario.calls * (1 + times[-1]))
    steps = np.minimum(np.diff(np.log1p(times), prepend=np.log1p(times[0])) / weight, decisive)
    return -steps.cumsum()[ranks].reshape(scenario.travel.shape)


def _widened(rows: Array) -> Array:
    return padded(rows, rows.dtype, ZONES)
