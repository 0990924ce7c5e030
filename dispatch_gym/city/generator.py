"""An episode's calls: logged days played again, or new ones sampled."""

import math
from dataclasses import dataclass

import numpy as np

from dispatch_gym.city.types import DAY, City
from dispatch_gym.core.types import Array


@dataclass(frozen=True, eq=False)
class Days:
    """A scenario's `source`.

    Call handling, turnout and a drive's luck make up the response time, so even a replay draws
    them from the city's model, and never from the log that it is checked against.
    """

    city: City
    days: float
    targets: tuple[float, ...]
    log: Array | None

    @property
    def most_calls(self) -> int:
        if self.log is not None:
            starts, ends = self._windows()
            return max(int((ends - starts).max()), 1)
        mean = self.city.demand.sum() * math.ceil(self.days)
        return math.ceil(mean + 7 * math.sqrt(mean) + 10)

    def __call__(self, generator: np.random.Generator, calls: Array, details: Array) -> int:
        drawn = self._sampled(generator) if self.log is None else self._replayed(generator)
        drawn = drawn[: len(calls)]
        ready = drawn["minute"] + drawn["handling"]
        order, count = ready.argsort(kind="stable"), len(drawn)
        drawn, calls, details = drawn[order], calls[:count], details[:count]
        calls["time"], calls["service"] = ready[order], drawn["scene"]
        calls["zone"], calls["transport"] = drawn["zone"], drawn["transport"]
        for name in ("handling", "turnout", "handover", "priority"):
            details[name] = drawn[name]
        paces, spreads, delays = map(self.city.by_priority, ("pace", "spread", "delay"))
        classes = drawn["priority"]
        details["usual_pace"] = (paces / paces[0])[classes]
        luck = np.exp(spreads[classes] * generator.standard_normal(count))
        details["pace"] = details["usual_pace"] * luck
        details["turnout"] += delays[classes] * luck
        details["target"] = np.array(self.targets)[classes]
        return count

    def _sampled(self, generator: np.random.Generator) -> Array:
        """Poisson arrivals by hour and zone, each with the job of a logged call."""
        demand, slots = self.city.demand, np.arange(math.ceil(self.days * 24))
        hours = np.repeat(slots, generator.poisson(demand.sum(axis=1)[slots % 24]))
        drawn = self.city.calls[generator.integers(len(self.city.calls), size=len(hours))]
        drawn["minute"] = (hours + generator.random(len(hours))) * 60
        for hour in np.unique(hours % 24):
            own = hours % 24 == hour
            shares = demand[hour] / demand[hour].sum()
            drawn["zone"][own] = generator.choice(len(shares), own.sum(), p=shares)
        return drawn[drawn["minute"] < self.days * DAY]

    def _replayed(self, generator: np.random.Generator) -> Array:
        """From a midnight that the seed picks."""
        assert self.log is not None
        starts, ends = self._windows()
        day = generator.choice(np.flatnonzero(ends > starts)) if (ends > starts).any() else 0
        drawn = self.log[starts[day] : ends[day]].copy()
        drawn["minute"] -= day * DAY
        for priority in np.unique(drawn["priority"]):
            own, pool = drawn["priority"] == priority, self.city.calls
            alike = np.flatnonzero(pool["priority"] == priority)
            donors = pool[generator.choice(alike if len(alike) else len(pool), own.sum())]
            drawn["handling"][own], drawn["turnout"][own] = donors["handling"], donors["turnout"]
        return drawn

    def _windows(self) -> tuple[Array, Array]:
        assert self.log is not None
        minutes = self.log["minute"]
        midnights = DAY * np.arange(max(minutes[-1] // DAY + 2 - math.ceil(self.days), 1))
        return minutes.searchsorted(midnights), minutes.searchsorted(midnights + self.days * DAY)
