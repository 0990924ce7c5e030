"""A v0 episode's calls: logged days played again, or new ones sampled."""

import math
from dataclasses import dataclass

import numpy as np

from dispatch_gym.city.types import DAY, City
from dispatch_gym.core.types import Array


@dataclass(frozen=True, eq=False)
class CallGenerator:
    """Draws the calls of one episode in a city. It is a scenario's `source`.

    Call handling, turnout and the drive's noise factor make up the response time. So even a replay
    draws them from the city's model, and never from the log that it is checked against.
    """

    city: City
    days: float  # in an episode
    targets: tuple[float, ...]  # minutes, by priority
    log: Array | None  # `CALL` records to replay; with none, calls are sampled

    @property
    def max_calls(self) -> int:
        """How many calls an episode needs room for."""
        if self.log is not None:
            starts, ends = replay_windows(self.log, self.days)
            return max(int((ends - starts).max()), 1)
        mean = self.city.demand.sum() * math.ceil(self.days)
        return math.ceil(mean + 7 * math.sqrt(mean) + 10)  # seven standard deviations

    def __call__(self, generator: np.random.Generator, calls: Array, details: Array) -> int:
        """Fill the start of the simulator's `calls` and `details`, and return how many there are.

        A call enters the simulator once it has been handled, so they are in that order.
        """
        drawn = (
            self._sampled(generator) if self.log is None else self._replayed(generator, self.log)
        )
        drawn = drawn[: len(calls)]
        count = len(drawn)
        drawn = drawn[(drawn["minute"] + drawn["handling"]).argsort(kind="stable")]
        calls, details = calls[:count], details[:count]

        calls["time"] = drawn["minute"] + drawn["handling"]
        calls["service"] = drawn["scene"]
        calls["zone"] = drawn["zone"]
        calls["transport"] = drawn["transport"]
        for name in ("handling", "turnout", "handover", "priority"):
            details[name] = drawn[name]

        priority = drawn["priority"]
        spread = self.city.by_priority("spread")[priority]
        noise_factor = np.exp(spread * generator.standard_normal(count))
        # The scenario's travel times are those of the most urgent priority.
        factors = self.city.by_priority("travel_time_factor")
        expected_factor = (factors / factors[0])[priority]
        details["expected_travel_factor"] = expected_factor
        details["travel_factor"] = expected_factor * noise_factor
        details["turnout"] += self.city.by_priority("delay")[priority] * noise_factor
        details["target"] = np.array(self.targets)[priority]
        return count

    def _sampled(self, generator: np.random.Generator) -> Array:
        """Poisson arrivals by hour and zone, each with a past call's priority and durations."""
        demand = self.city.demand
        episode_hours = np.arange(math.ceil(self.days * 24))
        hours = np.repeat(episode_hours, generator.poisson(demand.sum(axis=1)[episode_hours % 24]))
        drawn = self.city.calls[generator.integers(len(self.city.calls), size=len(hours))]
        drawn["minute"] = (hours + generator.random(len(hours))) * 60
        for hour in np.unique(hours % 24):
            in_hour = hours % 24 == hour
            shares = demand[hour] / demand[hour].sum()
            drawn["zone"][in_hour] = generator.choice(len(shares), in_hour.sum(), p=shares)
        return drawn[drawn["minute"] < self.days * DAY]

    def _replayed(self, generator: np.random.Generator, log: Array) -> Array:
        """The logged calls from a midnight that the seed picks."""
        starts, ends = replay_windows(log, self.days)
        day = generator.choice(np.flatnonzero(ends > starts)) if (ends > starts).any() else 0
        drawn = log[starts[day] : ends[day]].copy()
        drawn["minute"] -= day * DAY
        pool = self.city.calls
        for priority in np.unique(drawn["priority"]):
            in_class = drawn["priority"] == priority
            alike = np.flatnonzero(pool["priority"] == priority)
            donors = pool[generator.choice(alike if len(alike) else len(pool), in_class.sum())]
            drawn["handling"][in_class] = donors["handling"]
            drawn["turnout"][in_class] = donors["turnout"]
        return drawn


def replay_windows(log: Array, days: float) -> tuple[Array, Array]:
    """For each midnight that an episode may start at, where its calls start and end."""
    minutes = log["minute"]
    midnights = DAY * np.arange(max(minutes[-1] // DAY + 2 - math.ceil(days), 1))
    return minutes.searchsorted(midnights), minutes.searchsorted(midnights + days * DAY)
