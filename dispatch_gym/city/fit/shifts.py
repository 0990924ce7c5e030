"""The hours of a log's named units.

A unit is on duty when, across days, it is ever sent. It is off duty when it is passed over: it has
no job, and yet a call waits, or goes to a unit that is clearly farther away.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit.journeys import (
    LONG_FREE,
    is_at_home,
    job_spans,
    was_queued,
    week_minutes,
)
from dispatch_gym.city.roster import DAY, WEEK
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array

SLOT = 15  # minutes
DAY_SLOTS = DAY // SLOT
# Evidence, in log-likelihood. A unit is on duty where it is sent once for every four times that it
# is passed over. That it gets none of its usual share of other calls counts for little.
SENT, PASSED_OVER, USUAL_SHARE = 4.0, 1.0, 0.25
# The cost of a shift change in each quarter of an hour, which favours round times.
CHANGE_COSTS = np.array([4.0, 7.0, 5.5, 7.0])
UNUSUAL_DAY = 6.0  # the cost of a whole day on which a unit's hours are not its usual ones
CLEARLY_CLOSER, CLOSER_MINUTES = 0.8, 0.5
TELLING_DAY = 5.0  # jobs that a unit would have had, for a day with none to show it was away


class Hours(NamedTuple):
    is_on: Array  # [unit, minute of the week]
    is_regular: Array  # by unit: whether it keeps those hours on most days
    absence: float  # the regular units' days clearly away, for each day on which they were sent


def find_hours(
    city: City,
    journeys: Array,
    homes: Array | None,
    copies: Array,
    passed_over: float = PASSED_OVER,
) -> Hours:
    """The hours of each logged unit, given any homes, with each day counted `copies` times."""
    days, sent, passed, usual = _evidence(city, journeys, homes)
    weekdays, copies = (days + city.weekday) % 7, copies.take(days, mode="clip")
    by_day = SENT * sent - passed_over * passed - USUAL_SHARE * usual
    is_on = _weekly_pattern(np.einsum("uds,dw->uws", by_day, np.eye(7)[weekdays] * copies[:, None]))

    is_there = (sent * is_on[:, weekdays]).any(axis=2)
    missed = (np.maximum(passed, usual) * is_on[:, weekdays]).sum(axis=2)
    there, away = is_there @ copies, (~is_there & (missed >= TELLING_DAY)) @ copies
    # A quiet unit's absence shows only over whole weeks.
    by_week = sent.sum(axis=2) @ (days[:, None] // 7 == np.unique(days // 7))
    weeks = np.count_nonzero(by_week, axis=1)
    is_visitor = (2 * weeks < by_week.shape[1]) & (by_week.sum(axis=1) >= TELLING_DAY * weeks)
    is_regular = is_on.any(axis=(1, 2)) & (there >= away) & ~is_visitor
    absence = away[is_regular].sum() / max(there[is_regular].sum(), 1)
    return Hours(is_on.reshape(len(is_on), -1).repeat(SLOT, axis=1), is_regular, float(absence))


def _evidence(city: City, journeys: Array, homes: Array | None) -> tuple[Array, ...]:
    """The days with a job, and three counts for each [unit, such day, slot].

    They are how often it was sent, was passed over, and would be sent at its usual share of calls.
    """
    starts, minutes = job_spans(city.jobs)[0], city.minutes[city.station_zones]
    days = np.unique(starts // DAY).astype(int)

    def slots(times: Array) -> Array:
        return days.searchsorted(times // DAY) * DAY_SLOTS + (times % DAY // SLOT).astype(int)

    to_beat = np.zeros(len(journeys))
    if homes is None:
        homes = np.zeros(len(city.logged_units), int)
    else:
        from_home = CLEARLY_CLOSER * minutes[homes[journeys["unit"]], journeys["zone"]]
        to_beat = np.where(journeys["free_for"] > LONG_FREE, from_home - CLOSER_MINUTES, 0)
    to_beat[was_queued(journeys)] = np.inf
    counts = np.zeros((3, len(homes), len(days) * DAY_SLOTS), np.float32)
    call_slots, size = slots(journeys["sent"]), counts.shape[2]
    for unit, home in enumerate(homes):
        own, is_free = starts[city.jobs["unit"] == unit], is_at_home(city, journeys, unit, home)
        is_passed = is_free & (minutes[home, journeys["zone"]] < to_beat)
        share = len(own) / max(is_free.sum() + len(own), 1)
        counts[0, unit] = np.bincount(slots(own), minlength=size)
        counts[1, unit] = np.bincount(call_slots[is_passed], minlength=size)
        counts[2, unit] = share * np.bincount(call_slots[is_free], minlength=size)
    return days, *counts.reshape(3, len(homes), len(days), DAY_SLOTS)


def share_outside(city: City, journeys: Array, is_on: Array) -> float:
    """The share of the calls that were answered by a unit outside these hours."""
    minutes = (week_minutes(city, journeys) % WEEK).astype(int)
    return float(1 - is_on[journeys["unit"], minutes].mean())


def _weekly_pattern(evidence: Array) -> Array:
    """From the evidence for duty in each [unit, weekday, slot], whether it is on duty then.

    First come a unit's usual hours, from all days together, and then the days that clearly differ.
    """
    costs = np.resize(CHANGE_COSTS, DAY_SLOTS)
    usual = _likeliest(evidence.sum(axis=1), np.broadcast_to(costs, evidence[:, 0].shape))
    is_usual_change = usual != np.roll(usual, 1, axis=1)
    weekly_costs = np.tile(np.where(is_usual_change, 0.0, costs + 2), 7)
    leaning = np.where(usual, UNUSUAL_DAY, -UNUSUAL_DAY)[:, None] / DAY_SLOTS
    weekly = _likeliest((evidence + leaning).reshape(len(usual), -1), weekly_costs)
    return weekly.reshape(evidence.shape)


def _likeliest(evidence: Array, change_costs: Array) -> Array:
    """Viterbi's path of on and off through [unit, slot], where the slots form a circle.

    It goes round three times and keeps the middle lap, on which the ends have no bearing.
    """
    slots = evidence.shape[1]
    evidence, change_costs = np.tile(evidence.T, (3, 1)), np.tile(change_costs.T, (3, 1))
    leads = np.zeros_like(evidence)  # of the best path that is on, over the best that is off
    lead = np.zeros(evidence.shape[1])
    for slot, (gain, cost) in enumerate(zip(evidence, change_costs, strict=True)):
        leads[slot] = lead = np.minimum(np.maximum(lead, -cost), cost) + gain
    path, is_on = np.zeros(evidence.shape, bool), lead > 0
    for slot in range(len(evidence) - 1, slots - 1, -1):
        path[slot] = is_on
        is_on = leads[slot - 1] + np.where(is_on, change_costs[slot], -change_costs[slot]) > 0
    return path[slots : 2 * slots].T
