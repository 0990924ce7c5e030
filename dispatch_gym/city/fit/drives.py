"""Regressing the minutes of logged drives on their routes, priorities, hours and areas."""

import dataclasses

import numpy as np

from dispatch_gym.city.driving import (
    GIVEN,
    NOISE_POINTS,
    NORMAL_NOISE,
    spread_scale,
    traffic_hour,
)
from dispatch_gym.city.fit import areas, shrinkage
from dispatch_gym.city.fit.journeys import week_minutes
from dispatch_gym.city.types import City, Provenance
from dispatch_gym.core.types import Array

MIN_JOURNEYS = 40  # to fit anything on, and for a priority to have a fit of its own
MAX_JOURNEYS = 40_000
SHORTEST = 0.1  # minutes: logarithms are taken of no less
LEAST_SPREAD = 0.02  # in a likelihood, which a log with no noise at all would overflow
HUBER = 1.5  # spreads, beyond which a drive counts for less
DECAYS = np.arange(0, 0.75, 0.1)
PACE_RANGE, EFFECT_RANGE, MAX_SPREAD, MAX_NOISE = (0.05, 20.0), (0.5, 2.0), 2.0, 40.0
NEAR_A_LIMIT = 1.5  # times: a pace is scaled a little after it is held
NORMAL_RANGE = 2.563  # from the 10th to the 90th percentile, in standard deviations


def median_drives(city: City, journeys: Array, minutes: Array) -> Array:
    """The model's median for each journey, from standard minutes as [..., journey]."""
    delay, pace = (
        city.by_priority(name)[journeys["priority"]] for name in ("delay", "travel_time_factor")
    )
    return (delay + pace * minutes) * city.driving.traffic_at(week_minutes(city, journeys))


def log_likelihoods(city: City, journeys: Array, minutes: Array) -> Array:
    """How well such standard minutes explain each drive. By Student's t, odd ones count little."""
    medians = median_drives(city, journeys, minutes)
    spreads = np.maximum(city.by_priority("spread"), LEAST_SPREAD)[journeys["priority"]]
    spreads = spreads * spread_scale(medians, city.driving.spread_decay)
    errors = log_ratios(journeys["drive"], medians) / spreads
    return -2.5 * np.log1p(errors**2 / 4) - np.log(spreads)


def log_ratios(drives: Array, medians: Array) -> Array:
    return np.log(np.maximum(drives, SHORTEST) / np.maximum(medians, SHORTEST))


def fit_drives(city: City, journeys: Array, origins: Array, with_effects: bool = True) -> City:
    """Fit the city's drives to journeys from these zones, as [one of several guesses, journey].

    Guesses blur the effect of distance. So with several, only the first measure of a route is used,
    and units are assumed to be no quicker than that says, if their drives are long enough.
    Without `with_effects`, no hour and no area has a pace of its own.
    """
    stride = len(journeys) // MAX_JOURNEYS + 1
    fit = _Regression(city, journeys[::stride], origins[:, ::stride])
    fit.fit_routes(rounds=5)
    for _ in range(3 if with_effects else 0):
        fit.fit_hours()
        fit.fit_areas()
        fit.fit_routes(rounds=2)
    return fit.as_city()


class _Regression:
    """Weighted least squares with no negative coefficient, reweighted against outliers."""

    def __init__(self, city: City, journeys: Array, origins: Array) -> None:
        self.city, self.journeys, self.origins = city, journeys, origins
        self.routes = city.routes.measures[:, origins, journeys["zone"]].astype(float)
        self.route_pace = np.ones_like(city.driving.route_pace)
        self.measures = measures = self.routes.mean(axis=1)
        self.drives, self.hours = journeys["drive"], traffic_hour(week_minutes(city, journeys))
        # A priority with few journeys takes the fit of the nearest one in rank that has enough.
        counts = np.bincount(journeys["priority"], minlength=len(city.priorities))
        fitted = np.flatnonzero(counts >= min(MIN_JOURNEYS, counts.max()))
        self.group_of = abs(np.arange(len(counts))[:, None] - fitted).argmin(axis=1)
        self.groups = self.group_of[journeys["priority"]]
        self.members = self.groups == np.arange(len(fitted))[:, None]
        self.weights = np.eye(len(measures))[0]
        self.delays = np.zeros(len(fitted))
        self.paces = np.full(len(fitted), self.drives.mean() / max(measures[0].mean(), SHORTEST))
        self.hourly, self.decay = np.ones(48), 0.3

    @property
    def minutes(self) -> Array:
        return self.weights @ self.measures

    @property
    def medians(self) -> Array:
        before_traffic = self.delays[self.groups] + self.paces[self.groups] * self.minutes
        return before_traffic * self.hourly[self.hours]

    def fit_routes(self, rounds: int) -> None:
        """By turns, the weights of the measures, and each priority's delay and pace."""
        from scipy.optimize import nnls

        traffic, count = self.hourly[self.hours], len(self.measures)
        is_guessed = len(self.origins) > 1
        for _ in range(rounds):
            root = np.sqrt(self._precisions()) * traffic
            wanted = self.drives * root / traffic
            scaled = self.measures * self.paces[self.groups]
            weights = nnls((np.vstack([scaled, self.members]) * root).T, wanted)[0][:count]
            if (mean := (weights @ self.measures).mean()) > 0 and not is_guessed:
                # On these journeys the standard minutes keep the mean of the first measure.
                self.weights = weights * self.routes[0].mean() / mean
            columns = np.column_stack([root, self.minutes * root])
            for group, member in enumerate(self.members):
                (ones, minutes), drives = columns[member].T, wanted[member]
                least = min(1.0, (ones @ drives) / max(ones @ minutes, 1e-9)) * is_guessed
                self.delays[group], slower = nnls(columns[member], drives - least * minutes)[0]
                self.paces[group] = least + slower
            self.paces = self.paces.clip(*PACE_RANGE)
            self._fit_decay()

    def fit_hours(self) -> None:
        self.hourly = np.ones(48)
        kernels = [
            np.kron(days, shrinkage.round_the_clock(24, width))
            for days in (np.ones((2, 2)), np.eye(2))
            for width in (0.1, 0.6, 1.2, 2.5)
        ]
        medians, days = self.medians, self.journeys["day"]
        weights = self._precisions() * medians
        expected = shrinkage.by_fold(days, self.hours, weights * medians, 48)
        observed = shrinkage.by_fold(days, self.hours, weights * self.drives, 48)
        observed *= expected.sum() / max(observed.sum(), 1e-9)
        factors = shrinkage.supported_factors(observed, expected, shrinkage.along_last(kernels))
        self.hourly = factors.clip(*EFFECT_RANGE)

    def fit_areas(self) -> None:
        precisions, zones = self._precisions(), self.journeys["zone"]
        self.measures = self.routes.mean(axis=1)
        on_the_road = self.paces[self.groups] * self.minutes * self.hourly[self.hours]
        errors = self.drives - self.medians
        self.route_pace = areas.route_paces(
            self.city, self.origins, self.journeys, on_the_road, errors, precisions
        )
        self.measures = (self.routes * self.route_pace[self.origins, zones]).mean(axis=1)

    def as_city(self) -> City:
        for group, member in enumerate(self.members):  # from a mean of sorts to the median
            shift = np.exp(np.median(log_ratios(self.drives, self.medians)[member]))
            self.delays[group] *= shift
            self.paces[group] = np.clip(self.paces[group] * shift, *PACE_RANGE)
        errors = log_ratios(self.drives, self.medians) / spread_scale(self.medians, self.decay)
        priorities, noise = [], []
        for priority, group in zip(self.city.priorities, self.group_of, strict=True):
            spread, shape = _noise(errors[self.members[group]])
            noise.append(shape)
            priorities.append(
                priority._replace(
                    travel_time_factor=round(float(self.paces[group]), 3),
                    delay=round(min(float(self.delays[group]), 720.0), 3),
                    spread=spread,
                )
            )
        driving = self.city.driving._replace(
            weights=self.weights,
            route_pace=self.route_pace,
            hourly_pace=self.hourly.reshape(2, 24).round(3),
            noise=np.array(noise),
            spread_decay=round(float(self.decay), 1),
        )
        return dataclasses.replace(self.city, priorities=priorities, driving=driving)

    def _precisions(self) -> Array:
        """One over each drive's variance, and less for an outlier."""
        medians = self.medians
        scales = np.maximum(medians, 1) * spread_scale(medians, self.decay)
        errors = abs(self.drives - medians) / scales
        spreads = np.array([1.48 * np.median(errors[member]) for member in self.members])
        spreads = np.maximum(spreads, LEAST_SPREAD)[self.groups]
        return np.minimum(HUBER * spreads / np.maximum(errors, 1e-9), 1) / (scales * spreads) ** 2

    def _fit_decay(self) -> None:
        """The likeliest under a Laplace distribution, which suits long tails."""
        medians = self.medians
        errors, logs = abs(log_ratios(self.drives, medians)), np.log(spread_scale(medians, 1.0))
        costs = [
            np.log(np.mean(errors * np.exp(-d * logs)) + 1e-3) + d * logs.mean() for d in DECAYS
        ]
        self.decay = DECAYS[np.argmin(costs)]


def _noise(errors: Array) -> tuple[float, Array]:
    """The spread of some logs of random factors, and their quantiles in units of that."""
    spread = round(float(np.ptp(np.quantile(errors, [0.1, 0.9]))) / NORMAL_RANGE, 3)
    if spread < LEAST_SPREAD:
        return spread * (spread >= LEAST_SPREAD / 2), NORMAL_NOISE  # less is only rounding
    spread = min(spread, MAX_SPREAD)
    points = (np.arange(NOISE_POINTS) + 0.5) / NOISE_POINTS
    return spread, (np.quantile(errors, points, method="hazen") / spread).clip(
        -MAX_NOISE, MAX_NOISE
    )


def limits_reached(city: City) -> str:
    """Which limits the fit has ended at, in words. Values there do not come from the log."""
    paces, (least, most) = city.by_priority("travel_time_factor"), PACE_RANGE
    reached = {
        "least pace": paces.min() <= NEAR_A_LIMIT * least,
        "greatest pace": paces.max() >= most / NEAR_A_LIMIT,
        "greatest spread": city.by_priority("spread").max() >= MAX_SPREAD,
    }
    return " and the ".join(limit for limit, is_reached in reached.items() if is_reached)


def described(city: City, journeys: str | None) -> list[Provenance]:
    """The drives in words. `journeys` says what they were fitted to, if anything."""
    driving, names = city.driving, city.routes.names
    formulas = [
        f"{p.name}: " * (len(city.priorities) > 1)
        + f"{p.delay:.1f} min + {p.travel_time_factor:.2f} × standard, log spread {p.spread:.2f}"
        for p in city.priorities
    ]
    if journeys is None:
        standard = Provenance("standard time", "given" if GIVEN in names else "assumed", names[0])
        return [standard, Provenance("drives", "assumed", formulas[0])]
    terms = [
        f"{weight:.2f} × {name}"
        for weight, name in zip(driving.weights, names, strict=True)
        if weight >= 0.005
    ]
    standard = Provenance("standard time", "fitted", " + ".join(terms))
    effects = [
        f"{factors.min():.2f} to {factors.max():.2f} by {by}"
        if shrinkage.has_effect(factors)
        else f"no effect of the {by}"
        for factors, by in ((driving.hourly_pace, "hour"), (driving.route_pace, "area"))
    ]
    fitted = Provenance("drives", "fitted", f"{'; '.join(formulas)}; from {journeys}")
    if limits := limits_reached(city):
        fitted = Provenance("drives", "assumed", f"{fitted.value}; held at the {limits}")
    return [
        standard._replace(source="given", value=GIVEN) if GIVEN in names else standard,
        fitted,
        Provenance("traffic", "fitted", "; ".join(effects)),
    ]
