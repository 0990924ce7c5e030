"""A log's response times beside those of its calls played again under `closest`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.types import DAY, City
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.jit.rng import episode_key

MAX_CALLS_IN_ALL = 20_000_000


@dataclass
class Validation:
    city: City
    logged: Array  # each with a priority and a response
    simulated: Array

    def rows(self) -> list[dict[str, Any]]:
        names = [own.name for own in self.city.priorities]
        groups = [("all", None), *((name, n) for n, name in enumerate(names) if len(names) > 1)]
        rows = []
        for name, number in groups:
            logged, simulated = (
                calls if number is None else calls[calls["priority"] == number]
                for calls in (self.logged, self.simulated)
            )
            theirs, ours = self._statistics(logged), self._statistics(simulated)
            for statistic, value in theirs.items():
                own = ours[statistic]
                error = 100 * (own / value - 1) if value else float("nan")
                measured = {"logged": value, "simulated": own, "percent_error": error}
                rows.append(
                    {"priority": name, "calls": len(logged), "statistic": statistic, **measured}
                )
        return rows

    def _statistics(self, calls: Array) -> dict[str, float]:
        if not len(calls):
            return {}
        minutes, targets = calls["response"].astype(float), [p.target for p in self.city.priorities]
        late = np.mean(minutes > np.array(targets)[calls["priority"]])
        values = *np.quantile(minutes, [0.5, 0.9]), minutes.mean(), 100 * late
        return dict(zip(("median", "p90", "mean", "percent late"), map(float, values), strict=True))

    def __str__(self) -> str:
        lines = [["priority", "statistic", "calls", "logged", "simulated", "error"]]
        for row in self.rows():
            numbers = "{calls:,} {logged:.1f} {simulated:.1f} {percent_error:+.1f}%".format(**row)
            lines.append([row["priority"], row["statistic"], *numbers.split()])
        title = f"{self.city.name}: response minutes, logged and under closest with home stations"
        return f"{title}\n\n{export.table(lines, 2)}"


def validate(city: City, calls: Array, episodes: int, seed: int) -> Validation:
    logged = calls[np.isfinite(calls["response"])]
    if not len(logged):
        raise InputError(
            "The log has no times of arrival on scene to check against. If it has them, name the "
            "column with --on-scene."
        )
    validation.whole_number("episodes", episodes, 1, max(MAX_CALLS_IN_ALL // len(calls), 1))
    keys = map(episode_key, range(validation.whole_number("seed", seed, 0), seed + episodes))
    return Validation(city, logged, play_closest(city, calls, calls["minute"][-1] // DAY + 1, keys))
