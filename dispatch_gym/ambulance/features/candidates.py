"""Which dispatches a learned agent weighs: those with the shortest drives."""

import numpy as np

from dispatch_gym.ambulance.engine.observation import flagged
from dispatch_gym.ambulance.features.state import Situation
from dispatch_gym.ambulance.state import NO_PICK, UNIT
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel

OPTION = np.dtype(
    [("action", "i4"), ("unit", "i4"), ("zone", "i4"), ("drive", "f4"), ("order", "f4")]
)
FIRST, SECOND = -2e9, -1e9  # of the matching's action and of holding, ahead of any drive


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
            count = consider(situation, shortlist, count, action, unit, zone, 0.0)
    return count


@kernel
def list_pairs(situation: Situation, matched: int, shortlist: Array) -> int:
    """Holding stands for the busy unit and the waiting call that are the soonest to meet."""
    facts, count = situation.facts[0], 0
    hold = len(situation.units) * facts.zones
    if facts.occupied > 0 and matched != hold:
        unit, zone = divmod(matched, facts.zones)
        count = consider(situation, shortlist, count, matched, unit, zone, FIRST)
    soonest, held_unit, held_zone = np.inf, NO_PICK, 0
    for index in range(len(situation.units)):
        own = situation.units[index]
        for slot in range(facts.occupied):
            zone = situation.occupied[slot]
            arrival = own.free_in + situation.travel[own.place, zone]
            if own.idle:
                action = index * facts.zones + zone
                count = consider(situation, shortlist, count, action, index, zone, 0.0)
            elif arrival < soonest and own.in_service:
                soonest, held_unit, held_zone = arrival, index, zone
    if held_unit != NO_PICK:
        order = FIRST if matched == hold else SECOND
        count = consider(situation, shortlist, count, hold, held_unit, held_zone, order)
    return count


@kernel
def consider(
    situation: Situation,
    shortlist: Array,
    count: int,
    action: int,
    unit: int,
    zone: int,
    order: float,
) -> int:
    """Insert a dispatch by `order`, or else by drive, unless one with its effect is listed."""
    own = situation.units[unit]
    for slot in range(count):
        listed = situation.units[shortlist[slot].unit]
        if shortlist[slot].zone == zone and listed.place == own.place and listed.idle == own.idle:
            return count
    drive, slot = own.free_in + situation.travel[own.place, zone], count
    order = order or drive
    while slot > 0 and shortlist[slot - 1].order > order:
        shortlist[slot] = shortlist[slot - 1]
        slot -= 1
    option = shortlist[slot]
    option.action, option.unit, option.zone = action, unit, zone
    option.drive, option.order = drive, order
    return min(count + 1, MAX_CANDIDATES)
