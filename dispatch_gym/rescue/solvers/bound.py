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
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.needs import MAX_CAPABILITIES, capability_flags
from dispatch_gym.rescue.solvers.pricing import LABEL, PRICED_NEEDS, STOP, Relaxation, price_routes

MAX_INCIDENTS_FOR_MEANS = 500  # beyond that, one round over several needs each takes too long
GRID_STEPS = 3_000  # of severity that one unit could serve, for each 100 incidents

# The subgradient search.
MAX_ROUNDS = 1_500
SMOOTHING = 0.25  # the weight of the newest subgradient in the direction
PATIENCE = 12  # rounds without a gain, after which the step shrinks
FIRST_STEP, MIN_STEP, MAX_STEP = 0.3, 1e-4, 2
GROWTH, SHRINKAGE = 1.15, 0.6


def lower_bound(instance: Instance, harm: float, visits: list[Visit], seconds: float) -> float:
    """A lower bound on the harm of any plan, improved for about this many seconds at most.

    `harm` and `visits` are those of a known plan, which guides the prices.
    """
    shortest_approach = _shortest_approaches(instance)
    quickest = _quickest_visits(instance, shortest_approach)
    soonest_starts = np.maximum(instance.reported, instance.available.min())
    soonest_ends = np.maximum(soonest_starts + quickest.max(axis=1), instance.earlier_end)
    # The relaxation bounds Σ severity × end. Harm is that, plus at least this offset.
    least_lateness = np.maximum(soonest_ends - instance.deadline, 0)
    offset = instance.late_factor * instance.severity @ least_lateness
    offset -= instance.severity @ instance.reported
    target = harm - offset
    best = float(instance.severity @ soonest_ends)
    if target <= best:
        return harm

    # A scarce capability can hold up every incident that needs it, which a mean would hide.
    # So each incident's slowest need is also priced alone.
    tries_means = instance.needs_collaboration and len(instance.needs) <= MAX_INCIDENTS_FOR_MEANS
    need_counts = (1, PRICED_NEEDS) if tries_means else (1,)
    marginal_harm = _marginal_harm(instance, visits)
    for need_count in need_counts:
        need_bits = _slowest_needs(instance, quickest, need_count)
        dual = _LagrangianDual(_relax(instance, need_bits, shortest_approach))
        best = max(best, _maximise(dual, marginal_harm, target, seconds / len(need_counts)))
    return min(best + offset, harm)


def _shortest_approaches(instance: Instance) -> Array:
    """[incident]: the minutes of the shortest drive to it, from another incident or a start."""
    between = np.where(np.eye(len(instance.needs)), np.inf, instance.travel)
    fastest = between.min(axis=0) * instance.travel_factor.min()
    return np.minimum(fastest, instance.start_travel.min(axis=0))


def _quickest_visits(instance: Instance, shortest_approach: Array) -> Array:
    """[incident, capability]: the fewest minutes of driving and work for it; 0 if not needed."""
    needed = capability_flags(instance.needs, MAX_CAPABILITIES)
    offered = capability_flags(instance.capabilities, MAX_CAPABILITIES) > 0
    quickest = np.zeros(needed.shape)
    for capability in np.flatnonzero(offered.any(axis=0)):
        work = instance.processing[offered[:, capability]].min(axis=0)
        quickest[:, capability] = (work + shortest_approach) * needed[:, capability]
    return quickest


def _slowest_needs(instance: Instance, quickest: Array, count: int) -> Array:
    """[incident, priced need]: the bits of the `count` needs likely to be met last, then zeros."""
    needed = capability_flags(instance.needs, MAX_CAPABILITIES)
    supply = capability_flags(instance.capabilities, MAX_CAPABILITIES).sum(axis=0)
    # On average a need waits for half of the work that falls to each unit with that capability.
    expected_end = quickest + (quickest > 0) * quickest.sum(axis=0) / np.maximum(supply, 1) / 2
    order = np.argsort(-np.where(needed, expected_end, -1), axis=1, kind="stable")
    slowest = order[:, :PRICED_NEEDS]
    lowest_bits = slowest + 1 - np.array(instance.ranks)[slowest]
    need_bits = np.take_along_axis(needed, slowest, axis=1) << lowest_bits
    need_bits[:, count:] = 0
    return need_bits


def _marginal_harm(instance: Instance, visits: list[Visit]) -> Array:
    """[incident]: what it adds to a plan's harm, with the delays that it causes."""
    marginal_harm = np.zeros(len(instance.needs))
    severity_behind = np.zeros(len(instance.capabilities))
    for visit in reversed(visits):
        severity = instance.severity[visit.incident]
        added = severity * visit.ends + (visit.ends - visit.leaves) * severity_behind[visit.unit]
        marginal_harm[visit.incident] = max(marginal_harm[visit.incident], added)
        severity_behind[visit.unit] += severity
    return marginal_harm


def _relax(instance: Instance, need_bits: Array, shortest_approach: Array) -> Relaxation:
    """Share each incident's severity among its priced needs, in whole steps."""
    need_counts = np.count_nonzero(need_bits, axis=1)
    most_severity = (instance.able @ instance.severity).max()
    most_steps = GRID_STEPS * max(len(instance.needs) / 100, 1)
    step = 1 / math.lcm(*need_counts.tolist())  # exact, if severities are whole numbers
    if (instance.severity % 1).any() or most_severity / step > most_steps:
        step = most_severity / most_steps
    weights = np.floor(instance.severity / need_counts / step + 1e-9).astype(np.int64)
    return Relaxation(
        capabilities=instance.capabilities,
        need_bits=np.ascontiguousarray(need_bits * (weights[:, None] > 0)),
        weights=weights,
        processing=instance.processing,
        travel=instance.travel,
        start_travel=instance.start_travel,
        travel_factor=instance.travel_factor,
        available=instance.available,
        shortest_approach=shortest_approach,
        severity_step=float(step),
    )


class _LagrangianDual:
    """The bound as a function of the prices, which are by [incident, priced need]."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.is_priced = relaxation.need_bits > 0
        self._relaxation = tuple(relaxation)
        self._stops = np.zeros(int((2 ** self.is_priced.sum(axis=1) - 1).sum()), STOP)
        self._labels = np.zeros(0, LABEL)

    def evaluate(self, prices: Array) -> tuple[float, Array]:
        """The bound at these prices, and its subgradient: 1 less the times each need is met."""
        while True:
            times_met = np.zeros(prices.shape)
            cost, labels_needed = price_routes(
                self._relaxation, prices, self._stops, self._labels, times_met
            )
            if labels_needed == 0:
                return cost + prices.sum(), self.is_priced - times_met
            self._labels = np.zeros(2 * labels_needed, LABEL)


def _starting_prices(dual: _LagrangianDual, marginal_harm: Array) -> tuple[float, Array]:
    """A bound and its prices, which are a share of each incident's marginal harm.

    The whole of it is too much where many units compete, so the share rises only while that pays.
    """
    need_counts = np.maximum(dual.is_priced.sum(axis=1), 1)
    full_prices = np.ascontiguousarray(dual.is_priced * (marginal_harm / need_counts)[:, None])
    best, best_prices = 0.0, np.zeros(full_prices.shape)
    for share in np.arange(0.3, 1.01, 0.1):
        bound, _ = dual.evaluate(share * full_prices)
        if bound <= best:
            break
        best, best_prices = bound, share * full_prices
    return best, best_prices


def _maximise(dual: _LagrangianDual, marginal_harm: Array, target: float, seconds: float) -> float:
    """The best bound that subgradient steps reach. It cannot pass the target, a plan's value."""
    if not dual.is_priced.any():
        return 0.0
    best, best_prices = _starting_prices(dual, marginal_harm)
    _, direction = dual.evaluate(best_prices)
    stop, step, rounds_without_gain = time.perf_counter() + seconds, FIRST_STEP, 0
    for _ in range(MAX_ROUNDS):
        if time.perf_counter() > stop or best >= target or not direction.any() or step < MIN_STEP:
            break
        # Strides and prices are kept small enough that rounding cannot lift the bound.
        stride = step * (target - best) / max((direction**2).sum(), 0.05)
        prices = np.clip(best_prices + stride * direction, -10 * target, 10 * target)
        bound, subgradient = dual.evaluate(prices)
        direction += SMOOTHING * (subgradient - direction)
        if bound > best:
            best, best_prices = bound, prices
            step, rounds_without_gain = min(step * GROWTH, MAX_STEP), 0
        else:
            rounds_without_gain += 1
            if rounds_without_gain % PATIENCE == 0:
                step *= SHRINKAGE
    return float(best)
