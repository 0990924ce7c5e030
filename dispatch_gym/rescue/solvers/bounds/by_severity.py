"""The bound that suits long routes, since it rounds severities and not times.

Each incident's slowest need gets a price in place of the duty to meet it, so each unit can find its
most profitable route alone. Any prices give a valid bound, and subgradient steps improve them.
"""

import math
import time

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.rescue.solvers.bounds.guide import Guide
from dispatch_gym.rescue.solvers.bounds.pricing_by_severity import LABEL, STOP, price_routes
from dispatch_gym.rescue.solvers.bounds.relaxation import Relaxation

GRID_STEPS = 3_000  # of severity that one unit could serve, for each 100 incidents

# The subgradient search.
MAX_ROUNDS = 1_500
SMOOTHING = 0.25  # the weight of the newest subgradient in the direction
PATIENCE = 12  # rounds without a gain, after which the step shrinks
FIRST_STEP, MIN_STEP, MAX_STEP = 0.3, 1e-4, 2
GROWTH, SHRINKAGE = 1.15, 0.6


def bound_by_severity(relaxation: Relaxation, guide: Guide, seconds: float) -> float:
    dual = _LagrangianDual(relaxation)
    if not dual.visits_needed.any():
        return relaxation.least_harm
    # The dual bounds Σ severity × end. Harm is that, plus at least this offset.
    offset = relaxation.least_harm - relaxation.severity @ relaxation.soonest_ends
    marginal_harm = relaxation.severity * guide.ends + guide.harm_caused
    return float(offset + _maximise(dual, marginal_harm, guide.harm - offset, seconds))


class _LagrangianDual:
    """The bound as a function of the prices, which are by incident."""

    def __init__(self, relaxation: Relaxation) -> None:
        needs = _slowest_needs(relaxation)
        units, severity = relaxation.need_units[needs], relaxation.severity
        is_able = relaxation.offers & relaxation.need_bit[needs] > 0
        most_severity = (is_able @ severity).max()
        most_steps = GRID_STEPS * max(len(severity) / 100, 1)
        step = 1 / math.lcm(*units.tolist())  # exact, if severities are whole numbers
        if (severity % 1).any() or most_severity / step > most_steps:
            step = most_severity / most_steps
        # A need for several units shares the severity among their visits.
        weights = np.floor(severity / units / step + 1e-9).astype(np.int64)
        self.visits_needed = units * (weights > 0)
        self._given = tuple(relaxation), is_able * weights, float(step)
        self._stops, self._labels = np.zeros(len(severity), STOP), np.zeros(0, LABEL)

    def evaluate(self, prices: Array) -> tuple[float, Array]:
        """The bound at these prices, and its subgradient: the visits that each incident lacks."""
        while True:
            times_met = np.zeros(len(prices))
            cost, labels_needed = price_routes(
                *self._given, prices, self._stops, self._labels, times_met
            )
            if labels_needed == 0:
                return cost + prices @ self.visits_needed, self.visits_needed - times_met
            self._labels = np.zeros(2 * labels_needed, LABEL)


def _slowest_needs(relaxation: Relaxation) -> Array:
    """[incident]: the need that is likely to be met last."""
    expected_end = np.zeros(len(relaxation.need_bit))
    for bit in np.unique(relaxation.need_bit):
        needs = np.flatnonzero(relaxation.need_bit == bit)
        incidents = relaxation.need_incident[needs]
        is_able = relaxation.offers[:, incidents] & bit > 0
        quickest = np.where(is_able, relaxation.processing[:, incidents], np.inf).min(axis=0)
        # On average a need waits for half of the work that falls to each unit that can meet it.
        work = quickest @ relaxation.need_units[needs]
        expected_end[needs] = quickest + work / is_able.any(axis=1).sum() / 2
    return np.lexsort((-expected_end, relaxation.need_incident))[relaxation.first_need[:-1]]


def _starting_prices(dual: _LagrangianDual, marginal_harm: Array) -> tuple[float, Array]:
    """A bound and its prices, which are a share of each incident's marginal harm.

    The whole of it is too much where many units compete, so the share rises only while that pays.
    """
    full_prices = marginal_harm * (dual.visits_needed > 0) / np.maximum(dual.visits_needed, 1)
    best, best_prices = 0.0, np.zeros(len(full_prices))
    for share in np.arange(0.3, 1.01, 0.1):
        bound, _ = dual.evaluate(share * full_prices)
        if bound <= best:
            break
        best, best_prices = bound, share * full_prices
    return best, best_prices


def _maximise(dual: _LagrangianDual, marginal_harm: Array, target: float, seconds: float) -> float:
    """The best bound that subgradient steps reach. It cannot pass the target, a plan's value."""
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
