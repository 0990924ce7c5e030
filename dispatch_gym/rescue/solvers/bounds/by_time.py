"""The bound whose prices fall with time, and so can tell which need holds an incident up.

In each minute for which an incident is delayed, up to some reach, its severity is shared among its
needs. While a need is unmet the incident suffers at least that need's share. So a plan's harm is at
least all of those shares less the ones that its visits save, and each unit can find alone the route
that saves the most. Any reaches and shares give a valid bound, and subgradient steps improve them.
"""

import time

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.rescue.solvers.bounds.guide import Guide
from dispatch_gym.rescue.solvers.bounds.labels import LABEL, PIECES, STOP, Table
from dispatch_gym.rescue.solvers.bounds.pricing_by_time import Prices, most_earned
from dispatch_gym.rescue.solvers.bounds.relaxation import Relaxation

ROUNDS = 250
FIRST_REACH_STEP, FIRST_SHARE_STEP = 0.07, 0.1  # a reach moves by a factor, and a share by a sum
LAST_STEP = 0.07  # as a part of the first
STEEPEST = 2  # a need that is met many times over pulls no harder than this
MOMENTUM = 0.5
AVERAGED = 0.2  # the last part of the search, whose mean prices give the final bound
DISCOUNT = 0.4  # of the harm that an incident causes to others, which its first reach leaves out
# A route of more visits means that a unit has few rivals. The plan is then a better guide and the
# prices must be more exact, so the discount and the steps of the reaches shrink.
USUAL_ROUTE = 45

# How finely routes are found: slices of time to a visit, and labels to a slice.
COARSEST, FINEST, LABELS = 5, 40, 5
FINAL_SLICES, FINAL_LABELS = 120, 12
MAX_SLICES = 50_000


def bound_by_time(relaxation: Relaxation, guide: Guide, seconds: float) -> float:
    if guide.visit_minutes == 0:
        return relaxation.least_harm
    dual = _LagrangianDual(relaxation, guide.visit_minutes)
    leeway = min(USUAL_ROUTE / guide.longest_route, 1)
    reach = _first_reaches(relaxation, guide, leeway * DISCOUNT) + guide.visit_minutes / 5
    shares = np.repeat(guide.blame[:, None], PIECES, axis=1)
    best, _, _ = dual.evaluate(reach, shares, 0, 1)  # which also compiles, before the clock starts
    reach_direction, share_direction = np.zeros(reach.shape), np.zeros(shares.shape)
    started, rounds, progress, slices, last_prices = time.perf_counter(), 0, 0.0, COARSEST, []
    while progress < 1 and best < guide.harm:
        bound, by_reach, by_share = dual.evaluate(reach, shares, slices, LABELS)
        best, rounds, step = max(best, bound), rounds + 1, LAST_STEP**progress
        reach_direction += (1 - MOMENTUM) * (by_reach - reach_direction)
        share_direction += (1 - MOMENTUM) * (by_share - share_direction)
        reach = reach * np.exp(step * leeway * FIRST_REACH_STEP * reach_direction)
        shares = _nearest_shares(relaxation, shares + step * FIRST_SHARE_STEP * share_direction)
        time_used = (time.perf_counter() - started) / seconds
        progress = max(rounds / ROUNDS, time_used)
        # The slices are as fine as there is time for, and the later rounds get more of the time.
        is_ahead = time_used < (rounds / ROUNDS) ** 1.5
        slices = min(slices + 1, FINEST) if is_ahead else max(slices - 1, COARSEST)
        if progress > 1 - AVERAGED:
            last_prices.append((reach, shares))
    if best >= guide.harm:
        return best
    reach, shares = (np.mean(values, axis=0) for values in zip(*last_prices, strict=True))
    effort = min(rounds / 100, 1)  # where rounds are slow, the final one cannot be as fine
    final_slices, final_labels = max(effort * FINAL_SLICES, slices), effort * FINAL_LABELS
    return max(best, dual.evaluate(reach, shares, final_slices, max(int(final_labels), LABELS))[0])


class _LagrangianDual:
    """The bound as a function of the reaches, by incident, and the shares, by [need, piece]."""

    def __init__(self, relaxation: Relaxation, visit_minutes: float) -> None:
        self._relaxation, self._visit_minutes = relaxation, visit_minutes
        self._stops = np.zeros(len(relaxation.severity), STOP)

    def evaluate(
        self, reach: Array, shares: Array, slices_a_visit: float, labels_a_slice: int
    ) -> tuple[float, Array, Array]:
        """The bound, and the directions in which the reaches and the shares would raise it."""
        relaxation, severity = self._relaxation, self._relaxation.severity
        prices = self._prices(reach, shares)
        horizon = max(prices.expiry.max() - relaxation.available.min(), self._visit_minutes)
        slices = int(min(horizon / self._visit_minutes * slices_a_visit, MAX_SLICES)) + 1
        labels = np.empty((slices + 3, labels_a_slice + 1), LABEL)
        table = Table(self._stops, labels, np.empty(len(labels)))
        earned = most_earned(tuple(relaxation), tuple(prices), tuple(table), horizon / slices)
        by_reach = (severity - prices.slopes) / np.where(severity > 0, severity, 1)
        by_share = 1 - prices.met / relaxation.need_units[:, None]
        bound = float(relaxation.least_harm + severity @ reach - earned)
        return bound, np.maximum(by_reach, -STEEPEST), np.maximum(by_share, -STEEPEST)

    def _prices(self, reach: Array, shares: Array) -> Prices:
        relaxation = self._relaxation
        expiry = relaxation.soonest_ends + reach
        late_minutes = np.maximum(expiry - relaxation.deadline, 0)
        expiry -= late_minutes * relaxation.late_factor / (1 + relaxation.late_factor)
        piece_harm = (relaxation.severity * reach / PIECES)[relaxation.need_incident]
        savings = shares * (piece_harm / relaxation.need_units)[:, None]
        levels = np.ascontiguousarray(savings[:, ::-1].cumsum(axis=1)[:, ::-1])
        met, slopes = np.zeros(levels.shape), np.zeros(len(reach))
        return Prices(reach, expiry, np.argsort(-expiry), levels, met, slopes)


def _nearest_shares(relaxation: Relaxation, wanted: Array) -> Array:
    """The closest shares that are not negative and add up to 1, for each incident and piece."""
    starts, is_kept = relaxation.first_need[:-1], np.ones(wanted.shape)
    while True:  # Michelot's method
        total, count = np.add.reduceat(wanted * is_kept, starts), np.add.reduceat(is_kept, starts)
        shares = (wanted + ((1 - total) / count)[relaxation.need_incident]) * is_kept
        if shares.min() >= 0:
            return shares
        is_kept *= shares > 0


def _first_reaches(relaxation: Relaxation, guide: Guide, discount: float) -> Array:
    """Each incident's delay in the plan, and some of the delay that it causes to others there."""
    ends = guide.ends
    lateness = np.maximum(ends - relaxation.deadline, 0)
    delays = np.maximum(ends - relaxation.soonest_ends, 0) + relaxation.late_factor * lateness
    severity = np.where(relaxation.severity > 0, relaxation.severity, np.inf)
    return delays + (1 - discount) * guide.harm_caused / severity
