"""The four routing strategies of the 2014 paper: how long journeys take, and what is predicted."""

import math
from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.casualty.streets import Streets
from dispatch_gym.core.types import Array
from dispatch_gym.roads import median_minutes


class Journey(NamedTuple):
    start: int
    end: int
    minutes: float
    route: Any = None


class Routing(ABC):
    def __init__(
        self,
        streets: Streets,
        true_km: Array,
        parameters: SimpleNamespace,
        improvement: float,
        key: int,
    ) -> None:
        self.streets, self.true_km, self.parameters = streets, true_km, parameters
        self.improvement, self.key = improvement, key
        self.predicted = self._on_usual_routes(streets.km)  # [from place, to place]
        self.usual_medians = self._on_usual_routes(true_km)
        self._prepare()

    def drive(self, crew: int, start: int, end: int, luck: float) -> Journey:
        """`luck` is standard normal."""
        if self.streets.nodes[start] == self.streets.nodes[end]:
            return Journey(start, end, 0.0)
        median, route = self._median(crew, start, end)
        return Journey(
            start, end, median * math.exp(luck * math.sqrt(self.parameters.travel_variance)), route
        )

    @abstractmethod
    def learn(self, journey: Journey) -> None:
        """From a journey that has ended."""

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _median(self, crew: int, start: int, end: int) -> tuple[float, Any]: ...

    def _on_usual_routes(self, km: Array) -> Array:
        return median_minutes(
            [[km[route].sum() for route in own] for own in self.streets.usual_routes]
        )


class Static(Routing):
    """The usual route. Its log median has a normal prior, updated by equations 6 and 7."""

    def _prepare(self) -> None:
        self._precision = np.full(self.predicted.shape, 1 / self.parameters.prior_variance)

    def _median(self, crew: int, start: int, end: int) -> tuple[float, Any]:
        return self.usual_medians[start, end], None

    def learn(self, journey: Journey) -> None:
        pair, precision = journey[:2], 1 / self.parameters.travel_variance
        self._precision[pair] += precision
        self.predicted[pair] *= (journey.minutes / self.predicted[pair]) ** (
            precision / self._precision[pair]
        )


class CentralAdaptive(Routing):
    """The shortest route on a perceived network, whose links stretch with each delay."""

    def _prepare(self) -> None:
        self._perceived = self.streets.km.copy()
        self._routes = [route for own in self.streets.usual_routes for route in own]

    def _median(self, crew: int, start: int, end: int) -> tuple[float, Any]:
        (route,) = self.streets.routes_from(start, self._perceived, [end])
        self._routes[start * len(self.predicted) + end] = route
        return float(median_minutes(self.true_km[route].sum())), route

    def learn(self, journey: Journey) -> None:
        expected = median_minutes(self._perceived[journey.route].sum())
        self._perceived[journey.route] *= journey.minutes / expected
        owners = np.repeat(np.arange(len(self._routes)), list(map(len, self._routes)))
        km = np.bincount(owners, self._perceived[np.concatenate(self._routes)], len(self._routes))
        self.predicted = median_minutes(km).reshape(self.predicted.shape)


class AutonomousIndividual(Routing):
    """Each crew's median falls by a factor with each journey, until it is the best route's."""

    shares_knowledge = False

    def _prepare(self) -> None:
        self._best = median_minutes(self.streets.shortest(self.true_km))
        self._known: dict[tuple[int, int, int], tuple[float, int]] = {}

    def _median(self, crew: int, start: int, end: int) -> tuple[float, Any]:
        key, best = (0 if self.shares_knowledge else crew, start, end), self._best[start, end]
        median, count = self._known.get(key, (self.usual_medians[start, end], 0))
        if count > 0 and median > best:
            luck = np.random.default_rng([self.key, *key, count]).standard_normal()
            median = self.improvement * median + luck * math.sqrt(
                self.parameters.improvement_variance
            )
        self._known[key] = max(median, best), count + 1
        return max(median, best), None

    def learn(self, journey: Journey) -> None:
        pair = journey[:2]
        self.predicted[pair] += self.parameters.smoothing * (journey.minutes - self.predicted[pair])


class AutonomousCollective(AutonomousIndividual):
    shares_knowledge = True


STRATEGIES: dict[str, type[Routing]] = {
    "sr": Static,
    "car": CentralAdaptive,
    "aiar": AutonomousIndividual,
    "acar": AutonomousCollective,
}
