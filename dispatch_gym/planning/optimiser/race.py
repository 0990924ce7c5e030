"""Deployments played on common random numbers, and the race that finds the best of several."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cache
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.types import CALL_BY_CALL, CLOSEST, HOME, Rule
from dispatch_gym.city.engine.record import CityRecord
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.engine.service import Service
from dispatch_gym.city.engine.simulator import CitySimulator
from dispatch_gym.city.types import DAY, City
from dispatch_gym.core.types import Array
from dispatch_gym.jit.rng import new_key
from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.optimiser.deployment import Deployment, Deployments
from dispatch_gym.planning.periods import Period
from dispatch_gym.planning.refits import MAX_EPISODE_CALLS
from dispatch_gym.planning.scores import readings
from dispatch_gym.planning.standard import Target

EPISODE_CALLS, EPISODES = 15_000, 64
# After so many episodes in all, so many deployments stay in the race.
HEATS = (2, 9), (6, 4), (18, 2), (48, 1)
SURE, HOPELESS = 3.5, 1.5  # standard errors ahead of the holder, and behind it
WORST_TARGET_POWER = 8  # of the mean over targets: the worst counts most, but all count


class Entry(NamedTuple):
    """A deployment in a race. Its score is `weight` × (its loss − the holder's + `handicap`)."""

    deployment: Deployment
    handicap: float = 0.0
    weight: float = 1.0


def strain(target: Target, value: float) -> float:
    """A mean over its goal, or the calls out of time over those allowed. Up to 1 meets it."""
    return value / target.goal if target.mean else (1 - value) / (1 - target.goal)


class Track:
    """Episodes whose calls are drawn once. A loss is the late share, or a standard's strain."""

    def __init__(
        self,
        deployments: Deployments,
        standard: MappedStandard | None,
        generator: np.random.Generator,
        pool: Executor,
        effort: float,
    ) -> None:
        self._deployments, self._standard, self._pool = deployments, standard, pool
        calls_a_day = deployments.city.demand.sum()
        weeks = max(round(EPISODE_CALLS * min(effort, 1) / calls_a_day / 7), 1)
        days = min(7 * weeks, max(MAX_EPISODE_CALLS // calls_a_day, 1))
        self._workload, self.episode_calls = Workload(deployments.city, days), days * calls_a_day
        keys = [new_key(generator) for _ in range(EPISODES)]
        self._calls = cache(lambda episode: self._workload.draw(keys[episode]))
        self._measured: dict[tuple[Deployment, int], Array] = {}
        self._of_thread, self._first_episode = threading.local(), 0

    @property
    def calls_played(self) -> float:
        return len(self._measured) * self.episode_calls

    def race(
        self, holder: Deployment, entries: Sequence[Entry], must_win: bool, stop: Callable[[], bool]
    ) -> tuple[list[Deployment], bool]:
        """The entries from the best down, and whether the best beats the holder.

        If they `must_win` to be of use, the race ends once that is clear either way.
        """
        # Each race starts with other calls, so that none is run to suit the same few.
        order = (np.arange(EPISODES) + self._first_episode) % EPISODES
        self._first_episode += HEATS[1][0]
        left, behind, has_won = list(entries), list[Entry](), False
        for episodes, stay in HEATS if entries else ():
            losses = self.losses([holder, *(e.deployment for e in left)], order[:episodes])
            scores = losses[1:] - losses[0] + np.array([[entry.handicap] for entry in left])
            scores *= np.array([[entry.weight] for entry in left])
            ranks = scores.mean(axis=1).argsort(kind="stable")
            left, scores = [left[rank] for rank in ranks], scores[ranks]
            best, error = scores[0].mean(), np.sqrt(scores.var(axis=1, ddof=1).mean() / episodes)
            left, behind, has_won = left[:stay], left[stay:] + behind, best < 0
            is_clear = best < -SURE * error or best > HOPELESS * error
            if (must_win and is_clear and episodes > HEATS[0][0]) or stop():
                has_won = best < -SURE * error
                break
        return [entry.deployment for entry in left + behind], has_won

    def losses(self, deployments: Sequence[Deployment], episodes: Sequence[int] | Array) -> Array:
        """[deployment, episode]"""
        strains = self.measures(deployments, episodes)
        if not self._standard:
            return strains[..., 0]
        return np.mean(strains**WORST_TARGET_POWER, axis=2) ** (1 / WORST_TARGET_POWER)

    def measures(self, deployments: Sequence[Deployment], episodes: Sequence[int] | Array) -> Array:
        """[deployment, episode, target]: the late share alone, or each target's strain."""
        episodes = [int(episode) for episode in episodes]
        jobs = []
        for deployment in dict.fromkeys(deployments):
            due = [episode for episode in episodes if (deployment, episode) not in self._measured]
            size = HEATS[1][0]  # small enough to share among the cores
            jobs += [(deployment, due[first : first + size]) for first in range(0, len(due), size)]
        list(self._pool.map(self._calls, {episode for _, due in jobs for episode in due}))
        list(self._pool.map(lambda job: self._play(*job), jobs))
        return np.array([[self._measured[one, e] for e in episodes] for one in deployments])

    def changes(self, before: Deployment, after: Deployment) -> Array:
        """In the loss, in each episode in which both have been played."""
        both = [e for e in range(EPISODES) if {(before, e), (after, e)} <= self._measured.keys()]
        return np.diff(self.losses([before, after], both), axis=0)[0]

    def busy_units(self) -> float:
        """The mean number of ambulances today that are on duty, and cannot be sent."""
        city = self._deployments.city
        simulator = self._simulator(city)
        simulator.play_calls(*self._calls(0))
        record = CityRecord(simulator, 0)
        busy = record.metrics()["utilisation"] * city.ambulances.on_duty_by_hour().mean()
        if not city.practice.sent_on_the_way:
            jobs = record.timeline()
            homes = city.station_zones[city.roster.main_homes[jobs["unit"]]]
            back = city.minutes[jobs["destination"], homes].sum() * city.driving.return_pace
            busy += back / (self._workload.days * DAY)
        return float(busy)

    def _play(self, deployment: Deployment, episodes: list[int]) -> None:
        city = self._deployments.played_in(deployment)
        simulator = self._simulator(city)
        for episode in episodes:
            simulator.play_calls(*self._calls(episode))
            self._measured[deployment, episode] = self._measure(CityRecord(simulator, 0), city)

    def _measure(self, record: CityRecord, city: City) -> Array:
        if not self._standard:
            return np.array([record.late_fraction()])
        found = readings(self._standard, Period.of_episode(record, city, self._workload.days / 7))
        targets = zip(self._standard.targets, found, strict=True)
        return np.nan_to_num([strain(target, reading.ratio.value) for target, reading in targets])

    def _simulator(self, city: City) -> CitySimulator:
        """Each thread keeps its last, for as long as the fleet has the same types and hours."""
        fleet, kept = (city.roster.types, city.roster.is_on.sum()), self._of_thread
        if getattr(kept, "fleet", None) == fleet:
            kept.simulator.take_roster(city)
        else:
            service = Service(city, self._workload, Rule(HOME))
            kept.fleet, kept.simulator = (
                fleet,
                CitySimulator(service, CALL_BY_CALL, [Rule(CLOSEST)]),
            )
        return kept.simulator
