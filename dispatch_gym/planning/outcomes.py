"""What some episodes of one plan come to, in one model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.changes import apply_plan
from dispatch_gym.city.engine.record import play_today
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.plan import Plan
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.planning.measures import Criteria, Measures
from dispatch_gym.planning.periods import Period


class Outcome(NamedTuple):
    metrics: dict[str, Array]  # by episode
    by_zone: Array  # [calls or late calls, zone of calls]
    measures: Measures

    @classmethod
    def of(
        cls,
        model: City,
        plan: Plan,
        criteria: Criteria,
        days: int,
        keys: Iterable[int],
        is_brief: bool = False,
    ) -> "Outcome":
        """Play an episode of so many days for each key. A brief outcome gives no percentiles."""
        planned, workload = apply_plan(plan, model, Workload(model, days))
        rows, measures, by_zone = [], [], np.zeros((2, model.call_zones))
        for episode in play_today(planned, workload, keys):
            rows.append(episode.metrics())
            period = Period.of_episode(episode, planned, days / 7)
            measures.append(criteria.measure(period))
            calls = period.calls
            is_late = calls["response"] > model.by_priority("target")[calls["priority"]]
            by_zone += [np.bincount(calls["zone"], w, model.call_zones) for w in (None, is_late)]
        metrics = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        return cls(metrics, by_zone, Measures.joined(measures, is_brief))

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """All their episodes."""
        return cls(
            {key: np.concatenate([p.metrics[key] for p in parts]) for key in parts[0].metrics},
            np.sum([part.by_zone for part in parts], axis=0),
            Measures.joined([part.measures for part in parts]),
        )

    def mean(self, metric: str) -> float:
        """Busy episodes count for more, as their calls do."""
        return float(np.average(self.metrics[metric], weights=self.metrics["calls"] + 1e-9))


def by_area(city: City, by_zone: Array) -> Array:
    """[calls or late calls, station]: in the zones to which each station is the nearest."""
    areas = city.nearest_station[: city.call_zones]
    return np.array([np.bincount(areas, row, len(city.stations)) for row in by_zone])
