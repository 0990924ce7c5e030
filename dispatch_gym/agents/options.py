"""The dispatches worth weighing in an observation, each with its action and its features."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.agents import situation as situations
from dispatch_gym.agents.features import (
    FEATURES,
    FLEET_FEATURES,
    QUEUE_FEATURES,
    describe_fleet,
    describe_queue,
)
from dispatch_gym.agents.situation import Situation, read, start_job
from dispatch_gym.ambulance.observation import flagged
from dispatch_gym.ambulance.state import NO_PICK, UNIT, Arrays
from dispatch_gym.compiled import Array, Record, entry, kernel

# Only so many dispatches are weighed, those with the shortest drives, however large the map.
SLOTS = 6
OPTION = np.dtype([("action", "i4"), ("unit", "i4"), ("zone", "i4"), ("drive", "f4")])


class Options(NamedTuple):
    """For a batch of observations. Slots past an observation's count are zero."""

    counts: Array
    actions: Array  # [observation, slot]
    features: Array  # [observation, slot, feature]


def feature_names(chooses: int) -> tuple[str, ...]:
    """No call waits while a unit is chosen, so those agents see only the fleet."""
    return FLEET_FEATURES if chooses == UNIT else FLEET_FEATURES + QUEUE_FEATURES


class Describer:
    """Holds working space, so each thread needs its own."""

    def __init__(self, env: Any) -> None:
        self.layout = env.layout
        self.names = feature_names(env.chooses)
        self.arrays = (
            tuple(situations.allocate(env.scenario, env.chooses, len(env.rules))),
            env.layout.offsets,
            np.zeros(SLOTS + 1, OPTION),
            *_shared_memory(FEATURES),
        )

    def blank(self, observations: int) -> Options:
        return Options(
            np.zeros(observations, np.int64),
            np.zeros((observations, SLOTS), np.int64),
            np.zeros((observations, SLOTS, len(self.names)), np.float32),
        )

    def __call__(self, rows: Array) -> Options:
        options = self.blank(len(rows))
        describe_all(self.arrays, rows, *options)
        return options


def _shared_memory(fields: np.dtype) -> tuple[Array, Array]:
    """One record, and the same memory as a plain row."""
    record = np.zeros(1, fields)
    return record, record.view(np.float32)


@entry
def describe_all(
    arrays: Arrays, rows: Array, counts: Array, actions: Array, features: Array
) -> None:
    for index in range(len(rows)):
        counts[index] = describe(arrays, rows[index], actions[index], features[index])


@entry
def describe(arrays: Arrays, row: Array, actions: Array, features: Array) -> int:
    """Returns the number of options: at least one, which is action 0 if there is no choice."""
    parts, offsets, shortlist, named, plain = arrays
    situation = Situation(*parts)
    read(situation, offsets[0], row)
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
    place = unit.place
    start_job(situation, unit, option.zone, option.drive)
    situation.waiting[option.zone] -= 1
    out.drive = option.drive
    describe_fleet(situation, out)
    if situation.facts[0].chooses != UNIT:
        describe_queue(situation, option.unit, option.zone, out)
    situation.waiting[option.zone] += 1
    unit.free_in, unit.place, unit.idle = 0.0, place, True


@kernel
def list_options(situation: Situation, at: Record, row: Array, shortlist: Array) -> int:
    facts, count = situation.facts[0], 0
    by_unit = facts.chooses == UNIT
    freed = 0 if by_unit else flagged(row, at.freed_unit, len(situation.units))
    if facts.occupied == 0 or freed == NO_PICK:
        return 0
    choices = len(situation.units) if by_unit else facts.zones
    for index in range(facts.rules or (choices if by_unit else facts.occupied)):
        if facts.rules:
            action, choice = index, min(max(int(row[at.rule_pick + index]), 0), choices - 1)
        else:
            action = choice = index if by_unit else situation.occupied[index]
        unit, zone = (choice, situation.occupied[0]) if by_unit else (freed, choice)
        if situation.units[unit].idle:
            count = consider(situation, shortlist, count, action, unit, zone)
    return count


@kernel
def consider(
    situation: Situation, shortlist: Array, count: int, action: int, unit: int, zone: int
) -> int:
    """Insert a dispatch in order of drive, unless one with the same effect is listed."""
    place = situation.units[unit].place
    for slot in range(count):
        if shortlist[slot].zone == zone and situation.units[shortlist[slot].unit].place == place:
            return count
    drive, slot = situation.travel[place, zone], count
    while slot > 0 and shortlist[slot - 1].drive > drive:
        shortlist[slot] = shortlist[slot - 1]
        slot -= 1
    option = shortlist[slot]
    option.action, option.unit, option.zone, option.drive = action, unit, zone, drive
    return min(count + 1, SLOTS)
