"""The dispatches worth weighing in an observation, each with its action and its features."""

from typing import Any

import numpy as np

from dispatch_gym.ambulance.catalogue import Rule
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.engine.steps import consult
from dispatch_gym.ambulance.features import state as situations
from dispatch_gym.ambulance.features.candidates import FIRST, OPTION, list_options, list_pairs
from dispatch_gym.ambulance.features.dispatch import (
    FEATURES,
    FLEET_FEATURES,
    PAIR_FEATURES,
    QUEUE_FEATURES,
    describe_fleet,
    describe_queue,
)
from dispatch_gym.ambulance.features.state import Situation, read, start_job
from dispatch_gym.ambulance.state import MATCHING, OFFER, PAIR, UNIT, Arrays
from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel


class DispatchFeatures(FeatureExtractor):
    """Agents that choose a unit for a given call see only the fleet, and never pass."""

    def __init__(self, env: Any) -> None:
        super().__init__(env.observation_spec)
        chooses = UNIT if env.chooses == OFFER else env.chooses
        self.names = (
            FLEET_FEATURES + QUEUE_FEATURES * (chooses != UNIT) + PAIR_FEATURES * (chooses == PAIR)
        )
        self.adviser = Simulator(env.scenario, PAIR, [Rule(MATCHING)]) if chooses == PAIR else None
        self.arrays = (
            tuple(situations.allocate(env.scenario, chooses, len(env.rules))),
            env.observation_spec.offsets,
            np.zeros(MAX_CANDIDATES + 1, OPTION),
            *_shared_memory(FEATURES),
        )

    def fill(self, rows: Array, candidates: Candidates) -> None:
        matched = np.zeros(len(rows), np.int64)
        if self.adviser:
            consult(self.adviser.arrays, self.observation_spec.offsets, rows, matched)
        describe_all(self.arrays, rows, matched, *candidates)


def _shared_memory(fields: np.dtype) -> tuple[Array, Array]:
    """One record, and the same memory as a plain row."""
    record = np.zeros(1, fields)
    return record, record.view(np.float32)


@jit_entry
def describe_all(
    arrays: Arrays, rows: Array, matched: Array, counts: Array, actions: Array, features: Array
) -> None:
    for index in range(len(rows)):
        counts[index] = describe(
            arrays, rows[index], matched[index], actions[index], features[index]
        )


@kernel
def describe(arrays: Arrays, row: Array, matched: int, actions: Array, features: Array) -> int:
    """Returns the number of options: at least one, which is action 0 if there is no choice."""
    parts, offsets, shortlist, named, plain = arrays
    situation = Situation(*parts)
    read(situation, offsets[0], row)
    if situation.facts[0].chooses == PAIR:
        count = list_pairs(situation, matched, shortlist)
    else:
        count = list_options(situation, offsets[0], row, shortlist)
    actions[0] = 0
    for slot in range(count):
        actions[slot] = shortlist[slot].action
        describe_option(situation, shortlist[slot], named[0])
        for feature in range(features.shape[1]):
            features[slot, feature] = plain[feature]
    return max(count, 1)


@kernel
def describe_option(situation: Situation, option: Record, out: Record) -> None:
    unit = situation.units[option.unit]
    before = unit.free_in, unit.place, unit.idle
    out.holds, out.matched = not unit.idle, option.order == FIRST
    start_job(situation, unit, option.zone, option.drive)
    situation.waiting[option.zone] -= 1
    out.drive = option.drive
    describe_fleet(situation, out)
    if situation.facts[0].chooses != UNIT:
        describe_queue(situation, option.unit, option.zone, out)
    situation.waiting[option.zone] += 1
    unit.free_in, unit.place, unit.idle = before
