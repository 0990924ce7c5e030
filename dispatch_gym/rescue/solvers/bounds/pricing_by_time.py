"""The most that the units can earn, given prices for the needs that fall with time."""

from typing import Any, NamedTuple

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.solvers.bounds.labels import (
    NONE,
    PIECES,
    Table,
    best_label,
    pieces_gone,
    price_at,
)
from dispatch_gym.rescue.solvers.bounds.relaxation import Relaxation, roads_of


class Prices(NamedTuple):
    """What a visit earns for each need that it meets, which falls as it ends later."""

    reach: Array  # [incident]: the minutes of delay at which its prices reach 0
    expiry: Array  # [incident]: when that is
    latest_first: Array  # the incidents, in the order of that
    levels: Array  # [need, piece]: the price at the start of each piece
    met: Array  # [need, piece]: filled with how often it is met by then, on average over the piece
    slopes: Array  # [incident]: filled with what the units would gain by a longer reach


@jit_entry
def most_earned(
    relaxation_fields: tuple[Any, ...],
    price_fields: tuple[Array, ...],
    table_fields: tuple[Array, ...],
    finest_step: float,
) -> float:
    """The sum of what each unit could earn alone, or somewhat more."""
    relaxation, prices = Relaxation(*relaxation_fields), Prices(*price_fields)
    table, total = Table(*table_fields), 0.0
    for unit in range(len(relaxation.offers)):
        start = horizon = relaxation.available[unit]
        for incident in range(len(prices.expiry)):
            if could_earn(relaxation, prices, unit, incident):
                horizon = max(horizon, prices.expiry[incident])
        step = max(finest_step, (horizon - start) / (len(table.labels) - 3))
        count, earned = list_stops(relaxation, prices, table, unit, step)
        roads = roads_of(relaxation, unit, relaxation.least_work[unit])
        number = best_label(table, roads, count, start, step)
        total += earned + follow_route(relaxation, prices, table, unit, number)
    return total


@kernel
def could_earn(relaxation: Relaxation, prices: Prices, unit: int, incident: int) -> bool:
    return relaxation.soonest_visit_ends[unit, incident] < prices.expiry[incident]


@kernel
def list_stops(
    relaxation: Relaxation, prices: Prices, table: Table, unit: int, step: float
) -> tuple[int, float]:
    """List the unit's stops, and return how many they are.

    A visit that could take less than a step is taken for granted at its soonest end. What those
    earn is returned too.
    """
    count, granted = 0, 0.0
    for incident in prices.latest_first:
        if not could_earn(relaxation, prices, unit, incident):
            continue
        stop = table.stops[count]
        stop.incident, stop.minutes = incident, relaxation.processing[unit, incident]
        stop.soonest_end = relaxation.soonest_visit_ends[unit, incident]
        stop.falls_from = relaxation.soonest_ends[incident]
        stop.deadline, stop.expiry = relaxation.deadline[incident], prices.expiry[incident]
        stop.pace = PIECES / prices.reach[incident]
        stop.late_pace = stop.pace * relaxation.late_factor
        stop.earned, stop.fallback, stop.before = 0.0, 0.0, NONE
        for piece in range(PIECES + 2):
            stop.prices[piece] = 0.0
        for need in range(relaxation.first_need[incident], relaxation.first_need[incident + 1]):
            if relaxation.offers[unit, incident] & relaxation.need_bit[need]:
                for piece in range(PIECES):
                    stop.prices[piece] += prices.levels[need, piece]
        as_first = stop.soonest_end - relaxation.available[unit]
        if min(as_first, stop.minutes + shortest_drive(relaxation, unit, incident)) < step:
            granted += price_at(stop, stop.soonest_end)
            count_visit(relaxation, prices, unit, stop, stop.soonest_end)
        else:
            count += stop.prices[0] > 0
    return count, granted


@kernel
def shortest_drive(relaxation: Relaxation, unit: int, incident: int) -> float:
    """From any other incident."""
    return relaxation.travel[len(relaxation.travel) - 1, incident] * relaxation.travel_factor[unit]


@kernel
def follow_route(
    relaxation: Relaxation, prices: Prices, table: Table, unit: int, number: int
) -> float:
    """Count the visits of the route that ends with this label, and return what it earns."""
    width, is_fallback = table.labels.shape[1], False
    earned = table.labels[number // width, number % width].earned if number > 0 else 0.0
    while number > 0:
        label = table.labels[number // width, number % width]
        count_visit(relaxation, prices, unit, table.stops[label.stop], label.time)
        parent = label.fallback_parent if is_fallback else label.parent
        is_fallback = parent < NONE
        number = -2 - parent if is_fallback else parent
    return earned


@kernel
def count_visit(
    relaxation: Relaxation, prices: Prices, unit: int, stop: Record, end: float
) -> None:
    gone, incident = min(pieces_gone(stop, end), PIECES - 1e-9), stop.incident
    piece = int(gone)
    fall = stop.prices[piece] - stop.prices[piece + 1]
    prices.slopes[incident] += (price_at(stop, end) + gone * fall) / prices.reach[incident]
    for need in range(relaxation.first_need[incident], relaxation.first_need[incident + 1]):
        if relaxation.offers[unit, incident] & relaxation.need_bit[need]:
            for later in range(piece, PIECES):
                prices.met[need, later] += min(later + 1 - gone, 1.0)
