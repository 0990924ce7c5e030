"""Each unit's most profitable route, given a fixed price for each incident.

A route's cost is its harm less the prices of its incidents. Dynamic programming builds routes from
their ends, since a leg's harm is its minutes times the severity still to be served. That severity
is counted in whole steps, as a weight. A route may come back to an incident, but not straight after
the next one.
"""

from typing import Any

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.hints import unsigned
from dispatch_gym.rescue.solvers.bounds.relaxation import (
    Relaxation,
    Roads,
    least_drive,
    roads_of,
)

NONE = -1
STOP = np.dtype([("incident", "i8"), ("weight", "i8"), ("price", "f8"), ("minutes", "f8")])
# The cheapest route of some weight that starts with some stop, and as a fallback the cheapest
# that goes on to a different one.
LABEL = np.dtype(
    [("cost", "f8"), ("fallback_cost", "f8"), ("next_stop", "i4"), ("fallback_next_stop", "i4")]
)


@jit_entry
def price_routes(
    relaxation_fields: tuple[Any, ...],
    weights: Array,
    step: float,
    prices: Array,
    stops: Array,
    labels: Array,
    times_met: Array,
) -> tuple[float, int]:
    """Find each unit's cheapest route, and count in `times_met` the visits that those make.

    `weights` is by [unit, incident], and 0 where the unit cannot help. `step` is the severity of a
    weight of 1. `stops` and `labels` are working space.
    Returns the routes' total cost and 0, or else 0 and how many labels it takes to find them.
    """
    relaxation, total_cost = Relaxation(*relaxation_fields), 0.0
    for unit in range(len(weights)):
        count, max_weight, work = _list_stops(relaxation, unit, weights[unit], step, prices, stops)
        if (max_weight + 1) * count > len(labels):
            return 0.0, (max_weight + 1) * count
        roads, own_stops = roads_of(relaxation, unit, work), stops[:count]
        best_cost, best_stop, best_weight = 0.0, NONE, 0  # of staying put
        for weight in range(1, max_weight + 1):
            for first in range(count):
                _set_label(roads, own_stops, step, labels, weight, first)
                drive = least_drive(roads, roads.start, stops[first].incident)
                cost = weight * step * (relaxation.available[unit] + drive)
                cost += labels[weight * count + first].cost
                if cost < best_cost:
                    best_cost, best_stop, best_weight = cost, first, weight
        _count_visits(own_stops, labels, best_stop, best_weight, times_met)
        total_cost += best_cost
    return total_cost, 0


@kernel
def _list_stops(
    relaxation: Relaxation, unit: int, weights: Array, step: float, prices: Array, stops: Array
) -> tuple[int, int, float]:
    """Write the stops whose price could pay for their harm.

    Returns their count and weight, and the least work at an incident that is visited for no price.
    """
    count, max_weight, least_work = 0, 0, np.inf
    for incident in range(len(weights)):
        weight, soonest_end = weights[incident], relaxation.soonest_visit_ends[unit, incident]
        is_stop = weight > 0 and prices[incident] > weight * step * soonest_end
        has_other_needs = relaxation.first_need[incident + 1] > relaxation.first_need[incident] + 1
        if relaxation.offers[unit, incident] and (has_other_needs or not is_stop):
            least_work = min(least_work, relaxation.processing[unit, incident])
        if is_stop:
            stop = stops[count]
            stop.incident, stop.weight, stop.price = incident, weight, prices[incident]
            stop.minutes = relaxation.processing[unit, incident]
            count, max_weight = count + 1, max_weight + weight
    return count, max_weight, least_work


@kernel
def _set_label(
    roads: Roads, stops: Array, step: float, labels: Array, weight: int, first: int
) -> None:
    """Label the routes of this weight that start with a stop, from the labels of lighter ones."""
    stop, label = stops[first], labels[weight * len(stops) + first]
    stop_cost, weight_left = weight * step * stop.minutes - stop.price, weight - stop.weight
    label.cost = stop_cost if weight_left == 0 else np.inf
    label.fallback_cost = np.inf
    label.next_stop = label.fallback_next_stop = NONE
    if weight_left <= 0:
        return
    lighter, to_beat = labels[weight_left * len(stops) :], np.inf
    for second in range(len(stops)):
        rest = lighter[unsigned(second)]
        if rest.cost < to_beat and second != first:
            drive = least_drive(roads, stop.incident, stops[second].incident)
            rest_cost = rest.fallback_cost if rest.next_stop == first else rest.cost
            _keep_if_cheap(label, stop_cost + weight_left * step * drive + rest_cost, second)
            to_beat = label.fallback_cost - stop_cost


@kernel
def _keep_if_cheap(label: Record, cost: float, next_stop: int) -> None:
    if cost < label.cost:
        label.fallback_cost, label.fallback_next_stop = label.cost, label.next_stop
        label.cost, label.next_stop = cost, next_stop
    elif cost < label.fallback_cost:
        label.fallback_cost, label.fallback_next_stop = cost, next_stop


@kernel
def _count_visits(stops: Array, labels: Array, current: int, weight: int, times_met: Array) -> None:
    """Follow the labels from a route's first stop."""
    previous = NONE
    while current != NONE:
        stop, label = stops[current], labels[weight * len(stops) + current]
        times_met[stop.incident] += 1
        turns_back = previous != NONE and label.next_stop == previous
        previous, current = current, label.fallback_next_stop if turns_back else label.next_stop
        weight -= stop.weight
