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
DAY_SLOTS, WEEK_SLOTS = DAY // SLOT, WEEK // SLOT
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
    """The hours of each logged unit, given its home if it has one, with each day counted `copies` times."""
    units, days = len(city.logged_units if homes is None else homes), len(copies)
    roams, homes = homes is None, np.zeros(units, int) if homes is None else homes
    sent, passed, usual = (np.zeros((units, days * DAY_SLOTS), np.float32) for _ in range(3))
    slots = np.minimum(journeys["sent"] // SLOT, days * DAY_SLOTS - 1).astype(int)
    minutes = city.minutes[city.station_zones]
    answered_in = minutes[homes[journeys["unit"]], journeys["zone"]]
    to_beat = np.where(journeys["free_for"] > LONG_FREE, answered_in * (not roams), 0.0)
    to_beat = np.where(was_queued(journeys), np.inf, CLEARLY_CLOSER * to_beat - CLOSER_MINUTES)
    starts, _ = job_spans(city.jobs)
    for unit, home in enumerate(homes):
        own = np.flatnonzero(city.jobs["unit"] == unit)
        sent_slots = np.minimum(starts[own] // SLOT, days * DAY_SLOTS - 1).astype(int)
        sent[unit] = np.bincount(sent_slots, minlength=sent.shape[1])
        is_free = is_at_home(city, journeys, unit, home)
        is_passed = is_free & (minutes[home, journeys["zone"]] < to_beat)
        passed[unit] = np.bincount(slots[is_passed], minlength=sent.shape[1])
        share = len(own) / max(is_free.sum() + len(own), 1)
        usual[unit] = share * np.bincount(slots[is_free], minlength=sent.shape[1])

    weekdays = (np.arange(days) + city.weekday) % 7
    by_day = (SENT * sent - passed_over * passed - USUAL_SHARE * usual).reshape(units, days, -1)
    weekly = np.einsum("uds,dw->uws", by_day, np.eye(7)[weekdays] * copies[:, None])
    is_on = _weekly_pattern(weekly)

    def in_its_hours(counts: Array) -> Array:
        return (counts.reshape(by_day.shape) * is_on[:, weekdays]).sum(axis=2)

    is_there = in_its_hours(sent) > 0
    is_away = ~is_there & (in_its_hours(np.maximum(passed, usual)) >= TELLING_DAY)
    # A quiet unit's absence shows only over whole weeks.
    by_week = np.add.reduceat(sent, np.arange(0, sent.shape[1], WEEK_SLOTS), axis=1)
    weeks = np.count_nonzero(by_week, axis=1)
    is_visitor = (2 * weeks < by_week.any(axis=0).sum()) & (
        by_week.sum(axis=1) >= TELLING_DAY * weeks
    )
    there, away = is_there @ copies, is_away @ copies
    is_regular = is_on.any(axis=(1, 2)) & (there >= away) & ~is_visitor
    absence = away[is_regular].sum() / max(there[is_regular].sum(), 1)
    return Hours(is_on.reshape(units, -1).repeat(SLOT, axis=1), is_regular, float(absence))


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
