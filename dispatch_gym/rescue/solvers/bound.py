"""A harm that no plan can go below, by Lagrangian relaxation.

Each need of an incident gets a price in place of the duty to meet it, so each unit can find its
most profitable route alone. Any prices give a valid bound, and subgradient steps improve them.
Three further relaxations keep that quick: an incident's end is the mean over its needs and not the
latest; severities are rounded down to a grid; and a route may come back to an incident.
"""

import math
import time

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance

NEEDS = 3  # of an incident that are priced
MOST_FOR_MEANS = 500  # incidents; beyond that, one round over all needs takes too long
MAX_ROUNDS, GRID = 1_500, 3_000
SMOOTHING, PATIENCE = 0.25, 12
# A visit that meets some of an incident's needs, as bits. weight: grid steps of severity.
STOP = np.dtype(
    [("incident", "i8"), ("met", "i8"), ("weight", "i8"), ("price", "f8"), ("minutes", "f8")]
)
# By weight and stop, for routes that start there: the least cost, and the least with another
# incident second. `after` and `other_after` are those second stops.
LABEL = np.dtype([("cost", "f8"), ("other_cost", "f8"), ("after", "i4"), ("other_after", "i4")])
NONE = -1


def lower_bound(instance: Instance, harm: float, visits: list[Visit], seconds: float) -> float:
    """`harm` and `visits` are of a known plan, which guides the prices."""
    own, count = instance, len(instance.needs)
    entries = np.where(np.eye(count), np.inf, own.travel).min(axis=0)
    entries = np.minimum(entries, own.start_travel.min(axis=0))
    quickest = np.zeros((count, 64))
    for bit in range(int(own.needs.max()).bit_length()):
        able = own.skills >> bit & 1 > 0
        if able.any():
            quickest[:, bit] = (own.processing[able].min(axis=0) + entries) * (own.needs >> bit & 1)
    soonest = own.reported + quickest.max(axis=1)
    for_lateness = own.late_factor * own.severity @ np.maximum(soonest - own.deadline, 0)
    offset = for_lateness - own.severity @ own.reported
    simple = float(own.severity @ soonest)
    if harm - offset <= simple:
        return harm
    # A scarce capability can hold up every incident that needs it, which a mean would hide.
    supply = (own.skills[:, None] >> np.arange(64) & 1).sum(axis=0)
    slowness = quickest + (quickest > 0) * quickest.sum(axis=0) / np.maximum(supply, 1) / 2
    counts = (1, NEEDS) if (own.needs & (own.needs - 1)).any() and count <= MOST_FOR_MEANS else (1,)
    worth = _worth(own, visits)
    found = (
        _priced(own, entries, slowness, worth, n, harm - offset, seconds / len(counts))
        for n in counts
    )
    return min(max(simple, *found) + offset, harm)


def _worth(instance: Instance, visits: list[Visit]) -> Array:
    """What each incident adds to the plan's harm, delays included: the first prices."""
    worth, behind = np.zeros(len(instance.needs)), np.zeros(len(instance.skills))
    for visit in reversed(visits):
        severity = instance.severity[visit.incident]
        own = severity * visit.ends + (visit.ends - visit.leaves) * behind[visit.unit]
        worth[visit.incident] = max(worth[visit.incident], own)
        behind[visit.unit] += severity
    return worth


def _priced(
    own: Instance,
    entries: Array,
    slowness: Array,
    worth: Array,
    priced: int,
    target: float,
    seconds: float,
) -> float:
    needed = own.needs[:, None] >> np.arange(63) & 1
    slowest = np.argsort(-np.where(needed, slowness[:, :63], -1), axis=1, kind="stable")[:, :NEEDS]
    bits = np.take_along_axis(needed, slowest, axis=1) << slowest
    bits[:, priced:] = 0
    shares = np.count_nonzero(bits, axis=1)
    step, total = 1 / math.lcm(*shares.tolist()), (own.able @ own.severity).max()
    if (own.severity % 1).any() or total / step > GRID * max(len(own.needs) / 100, 1):
        step = total / (GRID * max(len(own.needs) / 100, 1))
    weights = np.floor(own.severity / shares / step + 1e-9).astype(np.int64)
    bits = np.ascontiguousarray(bits * (weights[:, None] > 0))
    active = bits > 0
    if not active.any():
        return 0.0
    prices = np.ascontiguousarray(active * (worth / np.maximum(shares, 1))[:, None])
    stops = np.zeros(int((2 ** active.sum(axis=1) - 1).sum()), STOP)
    fixed = own.skills, bits, weights, own.processing, own.travel, own.start_travel, entries
    labels, visits = np.zeros(0, LABEL), np.zeros_like(prices)

    def value_at(prices: Array) -> float:
        nonlocal labels
        while True:
            visits[:] = 0
            value, room = price_routes(fixed, step, prices, stops, labels, visits)
            if room == 0:
                return value + prices.sum()
            labels = np.zeros(2 * room, LABEL)

    # Those prices overshoot where many units compete, so they are raised only while that pays.
    best, centre = 0.0, 0 * prices
    for share in np.arange(0.3, 1.01, 0.1):
        if (value := value_at(share * prices)) <= best:
            break
        best, centre = value, share * prices
    value_at(centre)
    stop, direction, size, idle = time.perf_counter() + seconds, active - visits, 0.3, 0
    for _ in range(MAX_ROUNDS):
        if time.perf_counter() > stop or best >= target or not direction.any() or size < 1e-4:
            break
        # Steps and prices are kept small enough that rounding cannot lift the bound.
        stride = size * (target - best) / max((direction**2).sum(), 0.05)
        prices = np.clip(centre + stride * direction, -10 * target, 10 * target)
        value, idle = value_at(prices), idle + 1
        direction += SMOOTHING * (active - visits - direction)
        if value > best:
            best, centre, size, idle = value, prices, min(size * 1.15, 2), 0
        elif idle % PATIENCE == 0:
            size *= 0.6
    return float(best)


@jit_entry
def price_routes(
    fixed: tuple[Array, ...], step: float, prices: Array, stops: Array, labels: Array, visits: Array
) -> tuple[float, int]:
    """The sum of the units' least costs, and how many labels are needed if there are too few."""
    value = 0.0
    for unit in range(len(fixed[0])):
        count, total, detour = list_stops(fixed, step, prices, unit, stops)
        if count * (total + 1) > len(labels):
            return 0.0, count * (total + 1)
        value += best_route(fixed, step, unit, stops[:count], total, detour, labels, visits)
    return value, 0


@kernel
def list_stops(
    fixed: tuple[Array, ...], step: float, prices: Array, unit: int, stops: Array
) -> tuple[int, int, float]:
    """Those that could pay. Also their total weight, and the quickest way through any other."""
    skills, bits, weights, processing, _, _, entries = fixed
    count, total, detour = 0, 0, np.inf
    for incident in range(len(bits)):
        minutes, heaviest = processing[unit, incident], 0
        for met in range(1, 2**NEEDS):
            stop, able = stops[min(count, len(stops) - 1)], True
            weight, price = 0, 0.0
            for need in range(NEEDS):
                if met >> need & 1:
                    able &= bits[incident, need] & skills[unit] > 0
                    weight, price = weight + weights[incident], price + prices[incident, need]
            if able and price > weight * step * (minutes + entries[incident]):
                stop.incident, stop.met, stop.weight = incident, met, weight
                stop.price, stop.minutes = price, minutes
                count, heaviest = count + 1, max(heaviest, weight)
        total += heaviest
        if heaviest == 0 or bits[incident, 1] > 0:
            detour = min(detour, minutes + entries[incident])
    return count, total, detour


@kernel
def best_route(
    fixed: tuple[Array, ...],
    step: float,
    unit: int,
    stops: Array,
    total: int,
    detour: float,
    labels: Array,
    visits: Array,
) -> float:
    """Built from its end: a leg costs its minutes times the severity that is still to be served."""
    travel, start_travel, entries = fixed[4], fixed[5], fixed[6]
    count, least, best, best_weight = len(stops), 0.0, NONE, 0
    for weight in range(1, total + 1):
        for index in range(count):
            stop, label = stops[index], labels[weight * count + index]
            extend(travel, entries, detour, step, stops, labels, weight, index)
            drive = min(start_travel[unit, stop.incident], detour + entries[stop.incident])
            if label.cost + weight * step * drive < least:
                least, best, best_weight = label.cost + weight * step * drive, index, weight
    before = NONE
    while best != NONE:
        stop, label = stops[best], labels[best_weight * count + best]
        for need in range(NEEDS):
            visits[stop.incident, need] += stop.met >> need & 1
        turns_back = label.after != NONE and stops[label.after].incident == before
        best = label.other_after if turns_back else label.after
        before, best_weight = stop.incident, best_weight - stop.weight
    return least


@kernel
def extend(
    travel: Array,
    entries: Array,
    detour: float,
    step: float,
    stops: Array,
    labels: Array,
    weight: int,
    index: int,
) -> None:
    """Label the routes of this weight that start with a stop. None goes straight back."""
    stop, count = stops[index], len(stops)
    label, rest = labels[weight * count + index], weight - stop.weight
    own = weight * step * stop.minutes - stop.price
    label.cost, label.other_cost = own if rest == 0 else np.inf, np.inf
    label.after = label.other_after = NONE
    for following in range(count if rest > 0 else 0):
        tail, incident = labels[rest * count + following], stops[following].incident
        if tail.cost + own >= label.other_cost or incident == stop.incident:
            continue
        turns_back = tail.after != NONE and stops[tail.after].incident == stop.incident
        drive = min(travel[stop.incident, incident], detour + entries[incident])
        cost = own + rest * step * drive + (tail.other_cost if turns_back else tail.cost)
        is_rival = label.after == NONE or stops[label.after].incident != incident
        if cost < label.cost:
            if is_rival:
                label.other_cost, label.other_after = label.cost, label.after
            label.cost, label.after = cost, following
        elif cost < label.other_cost and is_rival:
            label.other_cost, label.other_after = cost, following
