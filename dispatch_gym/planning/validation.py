"""A log's response times beside those of its calls played again under `closest`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.types import DAY, City
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.jit.rng import episode_key

MAX_CALLS_IN_ALL = 20_000_000
STATISTICS = ("median", "p90", "mean", "percent late")


class Agreement(NamedTuple):
    """One statistic of the response times of one priority, or of "all"."""

    priority: str
    calls: int  # in the log
    statistic: str
    logged: float
    simulated: float

    @property
    def percent_error(self) -> float:
        """How far the simulation is above the log. NaN if the logged value is 0."""
        return 100 * (self.simulated / self.logged - 1) if self.logged else math.nan

    def as_dict(self) -> dict[str, object]:
        """As it is written by `--json`."""
        return {
            "priority": self.priority,
            "calls": self.calls,
            "statistic": self.statistic,
            "logged": self.logged,
            "simulated": self.simulated,
            "percent_error": self.percent_error,
        }


@dataclass
class Validation:
    """Logged and simulated calls. `str` gives the finding and a table."""

    city: City
    logged: Array  # records with a `priority` and a `response` in minutes
    simulated: Array

    def rows(self) -> list[Agreement]:
        """Each statistic for all calls, and then for each priority if there are several."""
        groups = [("all", self.logged, self.simulated)]
        if len(self.city.priorities) > 1:
            for index, priority in enumerate(self.city.priorities):
                logged, simulated = (
                    calls[calls["priority"] == index] for calls in (self.logged, self.simulated)
                )
                groups.append((priority.name, logged, simulated))
        return [
            Agreement(name, len(logged), *values)
            for name, logged, simulated in groups
            if len(logged)
            for values in zip(
                STATISTICS, self._statistics(logged), self._statistics(simulated), strict=True
            )
        ]

    def __str__(self) -> str:
        rows = self.rows()
        median, p90 = rows[:2]
        finding = (
            f"In {self.city.name}, the simulated median response is {median.simulated:.1f} minutes "
            f"against {median.logged:.1f} in the log, and the 90th percentile (p90) is "
            f"{p90.simulated:.1f} against {p90.logged:.1f}."
        )
        lines = [["priority", "statistic", "calls", "logged", "simulated", "error"]]
        for row in rows:
            error = "-" if math.isnan(row.percent_error) else f"{row.percent_error:+z.1f}%"
            values = f"{row.calls:,}", f"{row.logged:.1f}", f"{row.simulated:.1f}"
            lines.append([row.priority, row.statistic, *values, error])
        key = (
            "Times are in minutes. The simulation sends the closest unit, which then returns home."
        )
        return export.finding(finding, lines, text_columns=2, note=key)

    def _statistics(self, calls: Array) -> list[float]:
        """The values of `STATISTICS`."""
        minutes = calls["response"].astype(float)
        late = np.mean(minutes > self.city.by_priority("target")[calls["priority"]])
        return [
            *np.quantile(minutes, [0.5, 0.9]).tolist(),
            float(minutes.mean()),
            float(100 * late),
        ]


def validate(city: City, calls: Array, episodes: int, seed: int) -> Validation:
    """Replay a whole log in the city, to set its response times beside the logged ones.

    Args:
        city: The model to check.
        calls: The log, as `CALL` records in the city's zones.
        episodes: How many times to replay it. Handling, turnout and drives are drawn afresh.
        seed: Of the first replay.
    """
    logged = calls[np.isfinite(calls["response"])]
    if not len(logged):
        raise InputError(
            "The log has no times of arrival on scene to check against. If it has them, name the "
            "column with --on-scene."
        )
    validation.whole_number("episodes", episodes, 1, max(MAX_CALLS_IN_ALL // len(calls), 1))
    validation.whole_number("seed", seed, 0)
    days, keys = calls["minute"][-1] // DAY + 1, map(episode_key, range(seed, seed + episodes))
    return Validation(city, logged, play_closest(city, calls, days, keys))
