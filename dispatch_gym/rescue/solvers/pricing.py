"""The lower bound's subproblem: each unit's most profitable route, given a price for each need.

A route's cost is its harm less the prices of the needs that it meets. Dynamic programming builds
routes from their ends, since a leg's harm is its minutes times the severity still to be served.
That severity is counted in whole steps, as a weight. A route may come back to an incident, but not
straight after the next one.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel

PRICED_NEEDS = 3  # of an incident, at most
NONE = -1

# A visit that meets some of an incident's priced needs.
STOP = np.dtype(
    [
        ("incident", "i8"),
        ("needs_met", "i8"),  # a bit for each of its priced needs
        ("weight", "i8"),
        ("price", "f8"),
        ("minutes", "f8"),  # of work
    ]
)
# The cheapest route of some weight that starts with some stop, and as a fallback the cheapest
# that goes on to a different incident.
LABEL = np.dtype(
    [("cost", "f8"), ("fallback_cost", "f8"), ("next_stop", "i4"), ("fallback_next_stop", "i4")]
)


class Relaxation(NamedTuple):
    """An instance with its severities rounded down to weights. Times are minutes.

    Python passes it to compiled code as a plain tuple, whose type numba works out much faster.
    """

    capabilities: Array  # [unit]
    need_bits: Array  # [incident, priced need]: its capability's lowest bit, or 0 if there is none
    weights: Array  # [incident]: of each of its priced needs
    processing: Array  # [unit, incident]
    travel: Array  # [from incident, to incident]
    start_travel: Array  # [unit, incident]
    travel_factor: Array  # [unit]
    available: Array  # [unit]
    shortest_approach: Array  # [incident]: the shortest drive to it from anywhere
    severity_step: float  # the severity of a weight of 1


@jit_entry
def price_routes(
    relaxation_fields: tuple[Any, ...], prices: Array, stops: Array, labels: Array, times_met: Array
) -> tuple[float, int]:
    """Find each unit's cheapest route, and count in `times_met` the needs that those meet.

    `prices` and `times_met` are by [incident, priced need]. `stops` and `labels` are working space.
    Returns the routes' total cost and 0, or else 0 and how many labels it takes to find them.
    """
    relaxation, total_cost = Relaxation(*relaxation_fields), 0.0
    for unit in range(len(relaxation.capabilities)):
        stop_count, max_weight, detour = _list_stops(relaxation, prices, unit, stops)
        label_count = (max_weight + 1) * stop_count
        if label_count > len(labels):
            return 0.0, label_count
        total_cost += _cheapest_route(
            relaxation, unit, stops[:stop_count], max_weight, detour, labels, times_met
        )
    return total_cost, 0


@kernel
def _list_stops(
    relaxation: Relaxation, prices: Array, unit: int, stops: Array
) -> tuple[int, int, float]:
    """Write the stops whose price could pay for their harm.

    Returns how many they are, the most that a route of them can weigh, and the detour: the fewest
    minutes through an incident that a route might pass without stopping for a price.
    """
    count, max_weight, detour = 0, 0, np.inf
    for incident in range(len(relaxation.need_bits)):
        minutes = relaxation.processing[unit, incident]
        least_minutes = minutes + relaxation.shortest_approach[incident]
        heaviest = 0
        for needs_met in range(1, 2**PRICED_NEEDS):
            is_able, weight, price, unused = True, 0, 0.0, relaxation.capabilities[unit]
            for need in range(PRICED_NEEDS):
                if needs_met >> need & 1:
                    is_able &= relaxation.need_bits[incident, need] & unused > 0
                    unused &= ~relaxation.need_bits[incident, need]  # it counts once for each
                    weight += relaxation.weights[incident]
                    price += prices[incident, need]
            if is_able and price > weight * relaxation.severity_step * least_minutes:
                stop = stops[count]
                stop.incident, stop.needs_met, stop.weight = incident, needs_met, weight
                stop.price, stop.minutes = price, minutes
                count += 1
                heaviest = max(heaviest, weight)
        max_weight += heaviest
        has_second_need = relaxation.need_bits[incident, 1] > 0
        if heaviest == 0 or has_second_need:
            detour = min(detour, least_minutes)
    return count, max_weight, detour


@kernel
def _cheapest_route(
    relaxation: Relaxation,
    unit: int,
    stops: Array,
    max_weight: int,
    detour: float,
    labels: Array,
    times_met: Array,
) -> float:
    """The cost of the unit's cheapest route, which is 0 if staying put is cheapest."""
    best_cost, best_stop, best_weight = 0.0, NONE, 0
    for weight in range(1, max_weight + 1):
        for first in range(len(stops)):
            _set_label(relaxation, unit, stops, detour, labels, weight, first)
            incident = stops[first].incident
            drive = relaxation.available[unit] + min(
                relaxation.start_travel[unit, incident],
                detour + relaxation.shortest_approach[incident],
            )
            label = labels[weight * len(stops) + first]
            cost = label.cost + weight * relaxation.severity_step * drive
            if cost < best_cost:
                best_cost, best_stop, best_weight = cost, first, weight
    _count_needs_met(stops, labels, best_stop, best_weight, times_met)
    return best_cost


@kernel
def _set_label(
    relaxation: Relaxation,
    unit: int,
    stops: Array,
    detour: float,
    labels: Array,
    weight: int,
    first: int,
) -> None:
    """Label the routes of this weight that start with a stop, from the labels of lighter ones."""
    stop, label = stops[first], labels[weight * len(stops) + first]
    stop_cost = weight * relaxation.severity_step * stop.minutes - stop.price
    weight_left = weight - stop.weight
    label.cost = stop_cost if weight_left == 0 else np.inf
    label.fallback_cost = np.inf
    label.next_stop = label.fallback_next_stop = NONE
    if weight_left <= 0:
        return
    for second in range(len(stops)):
        rest, incident = labels[weight_left * len(stops) + second], stops[second].incident
        if rest.cost + stop_cost >= label.fallback_cost or incident == stop.incident:
            continue
        drive = min(
            relaxation.travel[stop.incident, incident] * relaxation.travel_factor[unit],
            detour + relaxation.shortest_approach[incident],
        )
        rest_cost = rest.fallback_cost if _goes_on_to(stops, rest, stop.incident) else rest.cost
        cost = stop_cost + weight_left * relaxation.severity_step * drive + rest_cost
        is_different = not _goes_on_to(stops, label, incident)
        if cost < label.cost:
            if is_different:
                label.fallback_cost, label.fallback_next_stop = label.cost, label.next_stop
            label.cost, label.next_stop = cost, second
        elif cost < label.fallback_cost and is_different:
            label.fallback_cost, label.fallback_next_stop = cost, second


@kernel
def _count_needs_met(
    stops: Array, labels: Array, current: int, weight: int, times_met: Array
) -> None:
    """Follow the labels from a route's first stop, and add up the needs that it meets."""
    previous_incident = NONE
    while current != NONE:
        stop, label = stops[current], labels[weight * len(stops) + current]
        for need in range(PRICED_NEEDS):
            times_met[stop.incident, need] += stop.needs_met >> need & 1
        turns_back = _goes_on_to(stops, label, previous_incident)
        current = label.fallback_next_stop if turns_back else label.next_stop
        previous_incident = stop.incident
        weight -= stop.weight


@kernel
def _goes_on_to(stops: Array, label: Record, incident: int) -> bool:
    """Whether the second stop of the label's cheapest route is at this incident."""
    return label.next_stop != NONE and stops[label.next_stop].incident == incident
