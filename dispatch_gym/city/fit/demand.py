"""The rate of calls by hour of the week and by place, and how much whole days differ."""

import dataclasses

import numpy as np

from dispatch_gym.city.fit import shrinkage
from dispatch_gym.city.fit.shrinkage import by_fold, round_the_clock, supported_factors
from dispatch_gym.city.logs.periods import covered_days
from dispatch_gym.city.types import City, Provenance
from dispatch_gym.core.types import Array

MIN_DAYS_FOR_WEEKDAYS = 14  # with fewer, one odd day would pass for a weekday's habit
MAX_DAY_SPREAD = 0.5
_SAME_DAY = np.kron(np.eye(7), np.ones((24, 24)))
_SAME_PART_OF_WEEK = np.equal.outer(np.arange(7) < 5, np.arange(7) < 5)


def fit_demand(city: City, copies: Array) -> tuple[City, list[Provenance]]:
    """Fit the demand to the city's calls, with each day of its log counted `copies` times."""
    hours = (city.calls["minute"] // 60).astype(int)
    covered = covered_hours(city.calls)
    weights, exposure = copies[hours // 24], copies[covered // 24]

    def hour_of_week(of: Array) -> Array:
        return (of + 24 * city.weekday) % 168

    observed = by_fold(hours // 24, hour_of_week(hours), weights, 168)
    exposed = by_fold(covered // 24, hour_of_week(covered), exposure, 168)
    rates = _weekly_rates(observed, exposed, len(covered) >= 24 * MIN_DAYS_FOR_WEEKDAYS - 12)
    by_hour = rates.reshape(7, 24).mean(axis=0)
    shares = _zone_shares(city, hours, weights)
    spread = _day_spread(hours // 24, covered, rates[hour_of_week(covered)], copies)
    weekly = rates / np.tile(by_hour, 7)
    city = dataclasses.replace(
        city, demand=by_hour[:, None] * shares, weekly_demand=weekly, day_spread=spread
    )
    patterns = ["hour of the week" if np.ptp(weekly) > 1e-9 else "hour of the day"]
    patterns = patterns if np.ptp(rates) > 1e-9 else []
    patterns.append("place and time of day" if np.ptp(shares, axis=0).max() > 1e-9 else "place")
    value = f"{by_hour.sum():,.1f} calls a day, by {', and by '.join(patterns)}"
    value += f"; whole days vary by {spread:.0%}" * (spread > 0)
    return city, [Provenance("demand", "fitted", value)]


def covered_hours(calls: Array) -> Array:
    """The hours since the log's first midnight in which it would show a call."""
    hours = (calls["minute"] // 60).astype(int)
    covered = np.arange(hours.min(), hours.max() + 1)
    return covered[np.isin(covered // 24, covered_days(hours // 24))]


def _weekly_rates(observed: Array, exposed: Array, by_weekday: bool) -> Array:
    """Calls in each hour of the week, from the calls and the hours in each [fold, hour]."""
    rates = np.full(168, observed.sum() / exposed.sum())
    daily = [round_the_clock(24, width) for width in (0.1, 0.6, 1, 2)]
    effects = [[np.tile(kernel, (7, 7)) for kernel in daily]]
    if by_weekday:
        by_part = [np.kron(_SAME_PART_OF_WEEK, kernel) for kernel in (*daily, np.ones((24, 24)))]
        effects += [by_part, [_SAME_DAY, *(round_the_clock(168, width) for width in (1, 2, 4))]]
    for kernels in effects:
        rates = rates * supported_factors(observed, exposed * rates, shrinkage.along_last(kernels))
        rates *= observed.sum() / (exposed * rates).sum()
    return rates


def _zone_shares(city: City, hours: Array, weights: Array) -> Array:
    """[hour of the day, zone]: each zone's share of that hour's calls."""
    zones = city.call_zones
    cells = hours % 24 * zones + city.calls["zone"]
    observed = by_fold(hours // 24, cells, weights, 24 * zones).reshape(-1, 24, zones)
    overall = observed.sum(axis=(0, 1)) / observed.sum()
    smoothers = shrinkage.along_last_two(
        [round_the_clock(24, width) for width in (1.5, 3)],
        shrinkage.nearby(city.km[:zones, :zones], (0.01, 0.1, 0.25)),
    )
    expected = observed.sum(axis=2, keepdims=True) * overall
    shares = overall * supported_factors(observed, expected, smoothers)
    by_hour = observed.sum(axis=(0, 2))
    for _ in range(3):  # so that each zone keeps its total
        shares /= shares.sum(axis=1, keepdims=True)
        shares *= overall / np.maximum(by_hour @ shares / by_hour.sum(), 1e-300)
    shares /= shares.sum(axis=1, keepdims=True)
    return np.pad(shares, ((0, 0), (0, len(city.places) - zones)))


def _day_spread(call_days: Array, covered: Array, rates: Array, copies: Array) -> float:
    """How much days' totals vary beyond chance, as a share; 0 unless they clearly do."""
    observed = np.bincount(call_days, minlength=len(copies))
    expected = np.bincount(covered // 24, rates, len(copies))
    weights = copies * (expected > 0)
    freedom = weights.sum() - 7
    if freedom < 7:
        return 0.0
    chi_squared = weights @ ((observed - expected) ** 2 / np.maximum(expected, 1e-9))
    if chi_squared < freedom + 2 * np.sqrt(2 * freedom):
        return 0.0
    variance = (chi_squared / freedom - 1) / np.average(expected, weights=weights)
    return round(min(float(np.sqrt(variance)), MAX_DAY_SPREAD), 3)
