"""What has happened in one of a city simulator's episodes, to the calls reached so far."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dispatch_gym.ambulance.engine.base import JOB, BaseRecord
from dispatch_gym.ambulance.types import CALL_BY_CALL, CLOSEST, HOME, Rule
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.engine.service import Service
from dispatch_gym.city.engine.simulator import CitySimulator
from dispatch_gym.city.roster import DAY
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array


class CityRecord(BaseRecord):
    """A view of the simulator's arrays. In a job under way, the stages still to come are 0."""

    def __init__(self, simulator: CitySimulator, index: int, within: Sequence[float] = ()) -> None:
        super().__init__(simulator.scenario, within)
        batch, self._city = simulator.engine.batch, simulator.service.city
        self._counters = batch.counters[index]
        self._calls = calls = batch.calls[index, : self._counters["received"]]
        order = calls["received"].argsort(kind="stable")
        self._reached = order[np.isfinite(calls["on_scene"])[order]]

    def response_times(self) -> Array:
        return (self._calls["on_scene"] - self._calls["received"])[self._reached]

    def timeline(self) -> Array:
        calls, jobs = self._calls.take(self._reached), np.zeros(len(self._reached), JOB)
        for name in set(JOB.names or ()) & set(calls.dtype.names):
            jobs[name] = calls[name]
        jobs["response"] = calls["on_scene"] - calls["received"]
        jobs["late"] = jobs["response"] > self._city.by_priority("target")[calls["priority"]]
        jobs["transport"] &= jobs["left_scene"] > 0  # a dispatcher learns of it only then
        jobs["destination"] = calls["zone"]
        if self._city.hospitals:
            taken = jobs["transport"]
            jobs["destination"][taken] = self._city.hospital_zones[calls["hospital"][taken]]
        return jobs

    @property
    def weekday(self) -> int:
        """Of the episode's first day. Monday is 0."""
        return int(self._counters["week_minute"]) // DAY

    @property
    def starts(self) -> list[int]:
        roster = self._city.roster
        homes = roster.homes[:, self.weekday * DAY]
        return self._city.station_zones[np.where(homes < 0, roster.main_homes, homes)].tolist()

    def duty(self) -> Array:
        return np.roll(self._city.roster.is_on, -self.weekday * DAY, axis=1)

    def _priorities(self) -> Array:
        return self._calls["priority"][self._reached]

    def _utilisation(self) -> float:
        busy, on_duty = self._counters["busy_minutes"], self._counters["duty_minutes"]
        return min(float(busy / on_duty), 1.0) if on_duty else 0.0


def play_today(city: City, workload: Workload, keys: Iterable[int]) -> Iterator[CityRecord]:
    """Episodes in which the closest unit goes and then returns home. Each lasts until the next."""
    simulator = CitySimulator(Service(city, workload, Rule(HOME)), CALL_BY_CALL, [Rule(CLOSEST)])
    for key in keys:
        simulator.play(key)
        yield CityRecord(simulator, 0)
