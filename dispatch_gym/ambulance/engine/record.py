"""What has happened in one of a simulator's episodes, to the calls that have a unit so far."""

from collections.abc import Sequence

import numpy as np

from dispatch_gym.ambulance.dynamics.units import NOT_IN_SERVICE
from dispatch_gym.ambulance.engine.metrics import priority_metrics, response_metrics
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.state import DETAIL
from dispatch_gym.core.types import Array

_MINUTES = "received dispatched en_route on_scene left_scene at_hospital available response"
JOB = np.dtype(
    [(name, "i4") for name in ("zone", "unit", "origin", "priority")]
    + [("transport", "?"), ("late", "?")]
    + [(name, "f8") for name in _MINUTES.split()]
)


class Episode:
    """Calls are listed in order of arrival."""

    def __init__(self, simulator: Simulator, index: int, within: Sequence[float] = ()) -> None:
        self.simulator, self.index, self.within = simulator, index, within
        self._world, self._priorities = simulator.world, simulator.scenario.priorities
        self._status = self._world.status[index]
        self._calls = self._world.calls[index, : self._status["received"]]

    def response_times(self) -> Array:
        if self._priorities:
            return self._calls["response"][self._answered()]
        response = self._calls["response"].copy()
        return response if self._status["assigned"] == len(response) else response[response >= 0]

    def metrics(self) -> dict[str, float]:
        minutes = self.response_times()
        metrics = {**response_metrics(minutes, self.within), "utilisation": self._utilisation()}
        if self._priorities:
            classes = self._world.details["priority"][self.index, self._answered()]
            metrics |= priority_metrics(minutes, classes, self._priorities)
        return metrics

    def phases(self) -> Array:
        """The phase of the scenario's `changes` in which each call came."""
        return self._calls["phase"].copy()

    @property
    def starts(self) -> list[int]:
        return self._world.units["start"][self.index].tolist()

    def timeline(self) -> Array:
        answered = self._answered() if self._priorities else self._calls["response"] >= 0
        calls = self._calls[answered]
        details = (
            self._world.details[self.index, answered]
            if self._priorities
            else np.zeros(len(calls), DETAIL)
        )
        jobs = np.zeros(len(calls), JOB)
        jobs["zone"], jobs["transport"], jobs["unit"] = (
            calls["zone"],
            calls["transport"],
            calls["next"],
        )
        jobs["origin"], jobs["priority"] = details["origin"], details["priority"]
        jobs["received"], jobs["response"] = calls["time"] - details["handling"], calls["response"]
        jobs["dispatched"], jobs["on_scene"] = (
            details["sent_at"],
            jobs["received"] + calls["response"],
        )
        jobs["left_scene"] = jobs["on_scene"] + calls["service"]
        to_hospital = self._world.sites["to_hospital"][calls["zone"]]
        jobs["at_hospital"] = jobs["left_scene"] + to_hospital * calls["transport"]
        jobs["available"] = jobs["at_hospital"] + details["handover"] * calls["transport"]
        if self._priorities:
            jobs["late"] = calls["response"] > np.array(self._priorities.targets)[jobs["priority"]]
        else:
            self._trace_departures(jobs)
        jobs["en_route"] = jobs["dispatched"] + details["turnout"]
        return jobs

    def _trace_departures(self, jobs: Array) -> None:
        """The fast loop does not record them, but its units wait where their last job ended."""
        places, hospitals = self.starts, self._world.sites["hospital"]
        for index in np.lexsort((jobs["available"], jobs["on_scene"])):
            job = jobs[index]
            job["origin"] = places[job["unit"]]
            places[job["unit"]] = hospitals[job["zone"]] if job["transport"] else job["zone"]
        jobs["dispatched"] = (
            jobs["on_scene"] - self.simulator.scenario.travel[jobs["origin"], jobs["zone"]]
        )

    def _answered(self) -> Array:
        handling = self._world.details["handling"][self.index, : len(self._calls)]
        order = (self._calls["time"] - handling).argsort(kind="stable")
        return order[self._calls["response"][order] >= 0]

    def _utilisation(self) -> float:
        units, now, shifts = self._world.units[self.index], self._status["now"], self._world.on_duty
        still_to_come = units["free_at"][units["free_at"] < NOT_IN_SERVICE] - now
        busy, on_duty = units["busy_minutes"].sum() - still_to_come.sum(), len(units) * now
        if len(shifts):
            on_duty = (now // 1440 * 60 + np.clip(now % 1440 - 60 * np.arange(24), 0, 60)) @ shifts
        return float(np.clip(busy / on_duty, 0, 1)) if now > 0 else 0.0
