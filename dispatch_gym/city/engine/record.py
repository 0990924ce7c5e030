"""What has happened in one of a city simulator's episodes, to the calls reached so far."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dispatch_gym.ambulance.engine.base import JOB, BaseRecord
from dispatch_gym.ambulance.types import CALL_BY_CALL, CLOSEST, HOME, Rule
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.engine.service import Service
from dispatch_gym.city.engine.simulator import CitySimulator
from dispatch_gym.city.engine.types import NONE, SHIFT_MINUTES
from dispatch_gym.city.roster import DAY, WEEK
from dispatch_gym.city.types import City
from dispatch_gym.city.workings.needs import BACKUP
from dispatch_gym.core.types import Array

# `call` is an index into the timeline, and `hospital` into the city's. Either may be NONE.
UNIT_JOB = np.dtype([*JOB.descr, ("in_bay", "f8"), ("call", "i4"), ("hospital", "i4")])


class CityRecord(BaseRecord):
    """A view of the simulator's arrays. In a job under way, the stages still to come are 0."""

    def __init__(self, simulator: CitySimulator, index: int, within: Sequence[float] = ()) -> None:
        super().__init__(simulator.scenario, within)
        batch, self._city = simulator.engine.batch, simulator.service.city
        self._counters, self._units = batch.counters[index], batch.units[index]
        self._requests = requests = batch.requests[index, : self._counters["received"]]
        self._roles, self._has_moves = batch.needs["role"], batch.moved_at.shape[2] > 0
        leads = np.flatnonzero((requests["rank"] == 0) & np.isfinite(requests["reached"]))
        self._reached = leads[requests["received"][leads].argsort(kind="stable")]

    def response_times(self) -> Array:
        return self._requests["reached"][self._reached] - self._requests["received"][self._reached]

    def late_fraction(self) -> float:
        """As in `metrics`, which takes much longer."""
        is_late = self.response_times() > self._city.by_priority("target")[self._priorities()]
        return float(is_late.sum() / max(len(is_late), 1))

    def timeline(self) -> Array:
        """The job is that of the lead unit, or of its backup. `response` ends with the clock."""
        requests = self._requests
        behind = np.minimum(self._reached + 1, len(requests) - 1)
        is_backed_up = self._roles[requests["need"][behind]] == BACKUP
        is_backed_up &= (behind > self._reached) & (requests["unit"][behind] != NONE)
        return self._jobs(self._reached + is_backed_up, JOB)

    def jobs(self) -> Array:
        """A `UNIT_JOB` for each unit sent to each call. One that never arrived has NaN for that."""
        sent = np.flatnonzero(self._requests["unit"] != NONE)
        jobs, calls = self._jobs(sent, UNIT_JOB), np.full(len(self._requests), NONE)
        calls[self._reached] = np.arange(len(self._reached))
        jobs["call"] = calls[sent - self._requests["rank"][sent]]
        jobs["hospital"][~jobs["transport"] | (not self._city.hospitals)] = NONE
        return jobs

    def unit_utilisation(self) -> Array:
        """For each unit, the share of its minutes on duty that it spent on jobs."""
        jobs, end = self.jobs(), self._counters["counted_until"]
        ends = np.where(jobs["available"] >= jobs["dispatched"], jobs["available"], end)
        minutes = np.maximum(np.minimum(ends, end) - jobs["dispatched"], 0)
        busy = np.bincount(jobs["unit"], minutes, len(self._units)) + self._units["lost_minutes"]
        on_duty = self._minutes_on_duty()
        return np.minimum(busy / np.where(on_duty > 0, on_duty, np.inf), 1.0)

    def metrics(self) -> dict[str, float]:
        """Each part of the service that is on adds figures of its own."""
        metrics, counters, workings = super().metrics(), self._counters, self._city.workings
        requests, calls = self._requests, max(len(self._reached), 1)
        if workings.cancelled:
            is_cancelled = requests["is_cancelled"] & (requests["rank"] == 0)
            metrics["cancelled_calls"] = float(is_cancelled.sum())
        if workings.diversion:
            metrics["diversions"] = float(counters["diversions"])
        if workings.bays:
            waits = np.where(
                requests["in_bay"] > 0, requests["in_bay"] - requests["at_hospital"], 0
            )
            metrics["hours_queueing"] = float(waits.sum() / 60)
        if workings.breaks:
            metrics["interrupted_breaks"] = float(counters["interruptions"])
        if self._has_moves:
            shifts = self._minutes_on_duty()[self._city.can_transport].sum() / SHIFT_MINUTES
            metrics["moves_per_shift"] = float(self._units["moves"].sum() / max(shifts, 1))
            metrics["station_km_per_call"] = float(counters["station_km"] / calls)
        return metrics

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

    def _jobs(self, indices: Array, dtype: np.dtype) -> Array:
        requests, jobs = self._requests.take(indices), np.zeros(len(indices), dtype)
        for name in set(dtype.names or ()) & set(requests.dtype.names):
            jobs[name] = requests[name]
        reached = self._requests["reached"][indices - requests["rank"]]
        jobs["response"] = reached - requests["received"]
        jobs["late"] = jobs["response"] > self._city.by_priority("target")[requests["priority"]]
        jobs["transport"] &= jobs["left_scene"] > 0  # a dispatcher learns of it only then
        jobs["transport"] &= self._city.can_transport[requests["unit"]]
        return jobs

    def _minutes_on_duty(self) -> Array:
        """By unit, until the last request was given a unit."""
        weeks, minutes = divmod(float(self._counters["counted_until"]), WEEK)
        duty = self.duty()
        in_last_week = duty[:, : int(minutes)].sum(axis=1) + minutes % 1 * duty[:, int(minutes)]
        return weeks * duty.sum(axis=1) + in_last_week

    def _priorities(self) -> Array:
        return self._requests["priority"][self._reached]

    def _utilisation(self) -> float:
        busy, on_duty = self._counters["busy_minutes"], self._counters["duty_minutes"]
        return min(float(busy / on_duty), 1.0) if on_duty else 0.0


def play_today(city: City, workload: Workload, keys: Iterable[int]) -> Iterator[CityRecord]:
    """Episodes in which the closest unit goes and then returns home. Each lasts until the next."""
    simulator = CitySimulator(Service(city, workload, Rule(HOME)), CALL_BY_CALL, [Rule(CLOSEST)])
    for key in keys:
        simulator.play(key)
        yield CityRecord(simulator, 0)
