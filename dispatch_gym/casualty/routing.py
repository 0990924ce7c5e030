"""The four routing strategies of Wilson and others (2014, §4).

Each decides how long journeys take on the disrupted roads, and what the planner predicts of them.
A journey's time is lognormal, with a median of KWH(its route's length) and a log variance of τ.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dispatch_gym.casualty.parameters import ModelParameters
from dispatch_gym.casualty.streets import Streets
from dispatch_gym.core.types import Array
from dispatch_gym.roads import median_minutes


class Journey(NamedTuple):
    """One drive between two places."""

    start: int
    end: int
    minutes: float
    route: Array | None = None  # its links, where the strategy learns about links


class Routing(ABC):
    """One episode's journeys under a routing strategy.

    Attributes:
        true_km: [link]: the disrupted lengths, which the planner does not know.
        improvement: α, by which autonomous routing multiplies a median after each journey.
        predicted: [from place, to place]: the minutes that the planner expects.
        static_medians: [from place, to place]: the true median minutes of the undisrupted route.
    """

    def __init__(
        self,
        streets: Streets,
        true_km: Array,
        parameters: ModelParameters,
        improvement: float,
        seed: int,
    ) -> None:
        self.streets, self.true_km, self.parameters = streets, true_km, parameters
        self.improvement, self._seed = improvement, seed
        self.predicted = self._medians_of_undisrupted_routes(streets.km)
        self.static_medians = self._medians_of_undisrupted_routes(true_km)
        self._start_learning()

    def drive(self, crew: int, start: int, end: int, noise: float) -> Journey:
        """Simulate a journey between two places. `noise` is a standard normal draw."""
        if not len(self.streets.undisrupted_routes[start][end]):
            return Journey(start, end, 0.0)
        median, route = self._choose_route(crew, start, end)
        minutes = median * math.exp(noise * math.sqrt(self.parameters.travel_variance))
        return Journey(start, end, minutes, route)

    @abstractmethod
    def learn(self, journey: Journey) -> None:
        """Update `predicted` from a journey that has ended."""

    @abstractmethod
    def _start_learning(self) -> None:
        """Set up what the strategy knows before the first journey."""

    @abstractmethod
    def _choose_route(self, crew: int, start: int, end: int) -> tuple[float, Array | None]:
        """The true median minutes of the route that the crew takes, and perhaps its links."""

    def _medians_of_undisrupted_routes(self, km: Array) -> Array:
        routes = self.streets.undisrupted_routes
        lengths = np.array([[km[route].sum() for route in row] for row in routes])
        return median_minutes(lengths * self.streets.spans.scale)


class StaticRouting(Routing):
    """SR (§4.1): every crew takes the route that was shortest before the disruption.

    The log of its median has a normal prior, which equations 6 and 7 update. With precisions p₀ and
    p = 1/τ, n journeys of x minutes give μₙ = (p₀μ₀ + p Σ ln x) / (p₀ + np).
    """

    def _start_learning(self) -> None:
        self._precision = np.full(self.predicted.shape, 1 / self.parameters.prior_variance)

    def _choose_route(self, crew: int, start: int, end: int) -> tuple[float, None]:
        return self.static_medians[start, end], None

    def learn(self, journey: Journey) -> None:
        pair, precision = (journey.start, journey.end), 1 / self.parameters.travel_variance
        self._precision[pair] += precision
        weight = precision / self._precision[pair]
        self.predicted[pair] *= (journey.minutes / self.predicted[pair]) ** weight


class CentralAdaptiveRouting(Routing):
    """CAR (§4.2): every crew takes the shortest route on the planner's perceived network.

    After a journey, each of its links is perceived as longer by actual / predicted time.
    """

    def _start_learning(self) -> None:
        self._perceived_km = self.streets.km.copy()
        # The latest route for each pair of places, row by row.
        self._routes = [route for row in self.streets.undisrupted_routes for route in row]

    def _choose_route(self, crew: int, start: int, end: int) -> tuple[float, Array]:
        route = self.streets.route(start, end, self._perceived_km)
        self._routes[start * len(self.predicted) + end] = route
        scale = self.streets.spans.scale[start, end]
        return float(median_minutes(self.true_km[route].sum() * scale)), route

    def learn(self, journey: Journey) -> None:
        scale = self.streets.spans.scale
        perceived = self._perceived_km[journey.route].sum() * scale[journey.start, journey.end]
        expected = median_minutes(perceived)
        self._perceived_km[journey.route] *= journey.minutes / expected
        links = np.concatenate(self._routes)
        pair_of_link = np.repeat(np.arange(len(self._routes)), list(map(len, self._routes)))
        km = np.bincount(pair_of_link, self._perceived_km[links], len(self._routes))
        self.predicted = median_minutes(km.reshape(scale.shape) * scale)


class AutonomousIndividualRouting(Routing):
    """AIAR (§4.3): each crew finds better routes for itself.

    Each time that it repeats a journey its median m becomes a draw from N(αm, β²), until that is
    the best route's. The planner predicts by exponential smoothing with weight γ (equation 8).
    """

    shares_knowledge = False

    def _start_learning(self) -> None:
        self._best_medians = median_minutes(self.streets.shortest_km(self.true_km))
        # For each (learner, start, end): the latest median, and how many journeys have been made.
        self._experience: dict[tuple[int, int, int], tuple[float, int]] = {}

    def _choose_route(self, crew: int, start: int, end: int) -> tuple[float, None]:
        key, best = (
            (0 if self.shares_knowledge else crew, start, end),
            self._best_medians[start, end],
        )
        median, journeys = self._experience.get(key, (self.static_medians[start, end], 0))
        if journeys > 0 and median > best:
            noise = np.random.default_rng([self._seed, *key, journeys]).standard_normal()
            deviation = math.sqrt(self.parameters.improvement_variance)
            median = self.improvement * median + noise * deviation
        median = max(median, best)
        self._experience[key] = median, journeys + 1
        return median, None

    def learn(self, journey: Journey) -> None:
        pair = journey.start, journey.end
        self.predicted[pair] += self.parameters.smoothing * (journey.minutes - self.predicted[pair])


class AutonomousCollectiveRouting(AutonomousIndividualRouting):
    """ACAR (§4.3): as AIAR, but every crew learns from every crew's journeys."""

    shares_knowledge = True


STRATEGIES: dict[str, type[Routing]] = {
    "sr": StaticRouting,
    "car": CentralAdaptiveRouting,
    "aiar": AutonomousIndividualRouting,
    "acar": AutonomousCollectiveRouting,
}
