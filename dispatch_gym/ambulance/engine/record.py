"""What has happened in one of a simulator's episodes, to the calls that have a unit so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.base import JOB, BaseRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.state import CALL_DETAIL, NOT_IN_SERVICE
from dispatch_gym.core.types import Array

DAY = 24 * 60


class Log(NamedTuple):
    """What a service knows of calls that are over."""

    calls: Array  # of their phases, a replay reads only how many units were in service
    details: Array | None
    starts: Array  # each unit's zone at minute 0


class EpisodeRecord(BaseRecord):
    """A view of the simulator's arrays, valid until its next step. Calls are in time order."""

    def __init__(self, simulator: Simulator, index: int, within: Sequence[float] = ()) -> None:
        super().__init__(simulator.scenario, within)
        batch, details = simulator.engine.batch, simulator.details
        self._counters, self._units = batch.counters[index], batch.units[index]
        self._sites = batch.sites
        self._calls = batch.calls[index, : self._counters["received"]]
        self._details = None if details is None else details[index, : len(self._calls)]

    def response_times(self) -> Array:
        if self._details is None and self._counters["assigned"] == len(self._calls):
            return self._calls["response"].copy()
        return self._calls["response"][self._answered()]

    def duty(self) -> Array | None:
        if (operations := self.scenario.operations) is None:
            return None
        return np.arange(self.scenario.units)[:, None] < np.repeat(operations.on_duty, 60)

    def phases(self) -> Array:
        """The phase of the scenario's `changes` in which each call came."""
        return self._calls["phase"].copy()

    def log(self, start: int, stop: int) -> Log | None:
        """A grid's calls with these indices; None unless the unit of each has come free again."""
        calls = self._calls[start:stop]
        if len(calls) < stop - start or (calls["response"] < 0).any():
            return None
        to_hospital = self._sites["to_hospital"][calls["zone"]] * calls["transport"]
        ends = calls["time"] + calls["response"] + calls["service"] + to_hospital
        if ends.max() > self._counters["now"] * (1 + 1e-12):  # the sums are rounded differently
            return None
        details = None if self._details is None else self._details[start:stop]
        return Log(calls, details, self._units["start"])

    @property
    def starts(self) -> list[int]:
        return self._units["start"].tolist()

    def timeline(self) -> Array:
        answered = self._answered()
        calls, jobs = self._calls[answered], np.zeros(len(answered), JOB)
        details = (
            np.zeros(len(calls), CALL_DETAIL) if self._details is None else self._details[answered]
        )
        jobs["zone"], jobs["transport"] = calls["zone"], calls["transport"]
        jobs["unit"], jobs["response"] = calls["next"], calls["response"]
        jobs["origin"], jobs["priority"] = details["origin"], details["priority"]
        hospitals = self._sites["hospital"][calls["zone"]]
        jobs["destination"] = np.where(calls["transport"], hospitals, calls["zone"])
        jobs["received"] = calls["time"] - details["handling"]
        jobs["dispatched"] = details["sent_at"]
        jobs["on_scene"] = jobs["received"] + calls["response"]
        jobs["left_scene"] = jobs["on_scene"] + calls["service"]
        to_hospital = self._sites["to_hospital"][calls["zone"]]
        jobs["at_hospital"] = jobs["left_scene"] + to_hospital * calls["transport"]
        jobs["available"] = jobs["at_hospital"] + details["handover"] * calls["transport"]
        if priorities := self.scenario.priorities:
            jobs["late"] = calls["response"] > np.array(priorities.targets)[jobs["priority"]]
        else:
            self._trace_departures(jobs)
        jobs["en_route"] = jobs["dispatched"] + details["turnout"]
        return jobs

    def _priorities(self) -> Array:
        assert self._details is not None
        return self._details["priority"][self._answered()]

    def _trace_departures(self, jobs: Array) -> None:
        """Without priorities they are not recorded, but units wait where their last job ended."""
        places = self.starts
        for index in np.lexsort((jobs["available"], jobs["on_scene"])):
            job = jobs[index]
            job["origin"] = places[job["unit"]]
            places[job["unit"]] = job["destination"]
        jobs["dispatched"] = jobs["on_scene"] - self.scenario.travel[jobs["origin"], jobs["zone"]]

    def _answered(self) -> Array:
        """The indices of the calls that have a unit, by when each was first received."""
        if self._details is None:
            return np.flatnonzero(self._calls["response"] >= 0)
        order = (self._calls["time"] - self._details["handling"]).argsort(kind="stable")
        return order[self._calls["response"][order] >= 0]

    def _utilisation(self) -> float:
        units, now = self._units, float(self._counters["now"])
        if now == 0:
            return 0.0
        still_to_come = units["free_at"][units["free_at"] < NOT_IN_SERVICE] - now
        busy, on_duty = units["busy_minutes"].sum() - still_to_come.sum(), len(units) * now
        if operations := self.scenario.operations:
            by_hour = now // DAY * 60 + np.clip(now % DAY - 60 * np.arange(24), 0, 60)
            on_duty = by_hour @ operations.on_duty
        return min(max(float(busy / on_duty), 0.0), 1.0)
