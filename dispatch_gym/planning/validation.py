"""A log beside its calls played again, as the service runs today."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dispatch_gym.city.closest import play_closest
from dispatch_gym.city.engine.record import play_today
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.fit.workings.replays import as_history
from dispatch_gym.city.logs.options import STAGES
from dispatch_gym.city.types import CALL, JOB, NO_UNIT, City, History
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.jit.rng import episode_key
from dispatch_gym.planning import checks
from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.checks import CHECKS, Finding
from dispatch_gym.planning.periods import Period, weeks_by_day
from dispatch_gym.planning.scorecard import Scorecard, disagreements
from dispatch_gym.planning.scores import score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    """Logged and simulated calls. `str` gives the finding, tables and any warnings."""

    city: City
    logged: Array  # records with a `priority` and a `response` in minutes
    simulated: Array
    findings: list[Finding]
    answers: tuple[Array, Array] | None  # by [zone, station]: logged, and the mean of the replays
    scorecard: Scorecard | None = None  # logged and simulated, if there is a standard

    def worst(self) -> list[Finding]:
        """For each check that the log allows, the figure that is farthest from agreeing."""
        by_check = ([f for f in self.findings if f.check == check] for check in CHECKS)
        return [max(found, key=lambda f: f.excess) for found in by_check if found]

    def disagreeing(self) -> list[str]:
        """The titles of the checks that fail."""
        return [finding.check.title for finding in self.worst() if not finding.agrees]

    def warnings(self) -> list[str]:
        return [
            f"The model disagrees with the log on {f.check.title} ({f.part}: {f.simulated:.1f} "
            f"against {f.logged:.1f} {f.check.unit}). {f.check.advice}".replace(" %", "%")
            for f in self.worst()
            if not f.agrees
        ] + (disagreements(*self.scorecard.sides.values()) if self.scorecard else [])

    def as_dict(self) -> dict[str, Any]:
        """As it is written by `--json`."""
        city, (logged, simulated) = self.city, self.answers or np.zeros((2, 0, 0))
        zones = city.zone_codes or range(city.call_zones)
        return {
            "city": city.name,
            "rows": [row.as_dict() for row in self.rows()],
            "warnings": self.warnings(),
            "checks": [finding.as_dict() for finding in self.findings],
            "answers_by_zone": [
                {
                    "zone": zones[zone],
                    "station": city.stations[station],
                    "logged": logged[zone, station],
                    "simulated": simulated[zone, station],
                }
                for zone, station in np.argwhere(logged + simulated).tolist()
            ],
            **({"standard": self.scorecard.as_dict()} if self.scorecard else {}),
        }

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
        key = (
            "Times are in minutes. The simulation sends the closest unit, which then returns home."
        )
        parts = [export.finding(self.finding(), self.response_rows(), text_columns=2, note=key)]
        parts += [self._check_table(), *([str(self.scorecard)] if self.scorecard else [])]
        return "\n\n".join([*parts, *(export.wrapped(f"Warning: {w}") for w in self.warnings())])

    def figure(self) -> "Figure":
        from dispatch_gym.plots import validation as plot

        def points(check: checks.Check, least_calls: int = checks.MIN_CALLS) -> list[plot.Point]:
            return [
                (f.part, f.logged, f.simulated, f.agrees)
                for f in self.findings
                if f.check == check and f.part != checks.ALL_UNITS and f.calls >= least_calls
            ]

        return plot.draw(
            f"{self.city.name}: the log, and its calls played again",
            {"logged": self.logged["response"], "simulated": self.simulated["response"]},
            points(checks.HOURS, least_calls=1),
            {
                "Each unit's hours on jobs a day": points(checks.WORKLOAD),
                "Each station's share of each area (%)": points(checks.STATIONS),
                "Each area's mean response (minutes)": points(checks.AREAS),
            },
        )

    def finding(self) -> str:
        median, p90 = self.rows()[:2]
        finding = (
            f"In {self.city.name}, the simulated median response is {median.simulated:.1f} minutes "
            f"against {median.logged:.1f} in the log, and the 90th percentile (p90) is "
            f"{p90.simulated:.1f} against {p90.logged:.1f}."
        )
        if failed := self.disagreeing():
            finding += f" But the model disagrees with the log on {', '.join(failed)}."
        return finding

    def response_rows(self) -> list[list[str]]:
        lines = [["priority", "statistic", "calls", "logged", "simulated", "error"]]
        for row in self.rows():
            error = "-" if math.isnan(row.percent_error) else f"{row.percent_error:+z.1f}%"
            values = f"{row.calls:,}", f"{row.logged:.1f}", f"{row.simulated:.1f}"
            lines.append([row.priority, row.statistic, *values, error])
        return lines

    def check_rows(self) -> list[list[str]]:
        lines = [["check", "verdict", "its least alike part", "logged", "simulated"]]
        for f in self.worst():
            title, verdict = (
                f"{f.check.title} ({f.check.unit})",
                "agrees" if f.agrees else "DIFFERS",
            )
            lines.append([title, verdict, f.part, f"{f.logged:.1f}", f"{f.simulated:.1f}"])
        return lines

    def _check_table(self) -> str:
        key = (
            "A station's area is where it is the nearest. A part differs if that is both by enough "
        )
        key += "to matter and beyond chance."
        if missing := [c.title for c in CHECKS if all(f.check != c for f in self.findings)]:
            key += (
                f" Not checked, for want of columns or of units with homes: {', '.join(missing)}."
            )
        return f"{export.table(self.check_rows(), 3)}\n\n{export.wrapped(key)}"

    def _statistics(self, calls: Array) -> list[float]:
        """The values of `STATISTICS`."""
        minutes = calls["response"].astype(float)
        late = np.mean(minutes > self.city.by_priority("target")[calls["priority"]])
        return [
            *np.quantile(minutes, [0.5, 0.9]).tolist(),
            float(minutes.mean()),
            float(100 * late),
        ]


def validate(
    city: City, log: History, episodes: int, seed: int, standard: MappedStandard | None = None
) -> Validation:
    """Replay a whole log in the city, to set what happens beside what was logged.

    Args:
        city: The model to check.
        log: In the city's terms.
        episodes: How many times to replay it. Handling, turnout and drives are drawn afresh.
        seed: Of the first replay.
        standard: To score both the log and the replays against.
    """
    calls = log.calls
    logged = calls[np.isfinite(calls["response"])]
    if not len(logged):
        raise InputError(
            "The log has no times of arrival on scene to check against. If it has them, name the "
            "column with --on-scene."
        )
    validation.whole_number("episodes", episodes, 1, max(MAX_CALLS_IN_ALL // len(calls), 1))
    validation.whole_number("seed", seed, 0)
    if not len(log.jobs):  # a city of format 1 kept only its calls' responses
        log = log._replace(jobs=_jobs(calls, {"on_scene": calls["response"]}))
    seeds = range(seed, seed + episodes)
    replays = list(_replays(city, log, seeds))
    simulated = np.concatenate([replay.calls[["priority", "response"]] for replay in replays])
    by_zone = [checks.answers_by_zone(city, history) for history in (log, *replays)]
    tables = [table for table in by_zone if table is not None]
    answers = (tables[0], np.mean(tables[1:], axis=0)) if len(tables) == len(by_zone) else None
    findings = checks.findings(city, log, replays)
    scorecard = _scorecard(city, log, seeds, standard) if standard else None
    return Validation(city, logged, simulated, findings, answers, scorecard)


def _scorecard(city: City, log: History, seeds: range, standard: MappedStandard) -> Scorecard:
    """Both intervals come from the spread among the log's days."""
    keys, weeks = list(map(episode_key, seeds)), weeks_by_day(log)
    if len(city.jobs):
        episodes = play_today(city, Workload(city, log.days, log), keys)
        replays = (Period.of_episode(episode, city, weeks) for episode in episodes)
    else:
        timelines = (play_closest(city, log.calls, log.days, [key]) for key in keys)
        replays = (Period.of_timeline(timeline, weeks) for timeline in timelines)
    sides = {
        "logged": score(standard, [Period.of_log(log, city)]),
        "simulated": score(standard, replays, are_replays=True),
    }
    remarks = []
    if any(target.start != "received" for target in standard.targets):
        remarks = [
            f"This log shows no {stage}, unlike the city's own, so its times may include that."
            for stage, end, start in (
                ("call handling", log.jobs["dispatched"], 0),
                ("turnout", log.jobs["en_route"], log.jobs["dispatched"]),
            )
            if np.all(end == start) and city.calls[stage.split()[-1]].any()
        ]
    return Scorecard(standard, [city], sides, remarks=remarks)


def _replays(city: City, log: History, seeds: range) -> Iterator[History]:
    """Each as a log of its own. A city of format 1 is played as it was fitted, as in the v0 ids."""
    keys = list(map(episode_key, seeds))
    if len(city.jobs):
        records = play_today(city, Workload(city, log.days, log), keys)
        yield from (as_history(city, record) for record in records)
        return
    for timeline in (play_closest(city, log.calls, log.days, [key]) for key in keys):
        calls = np.zeros(len(timeline), CALL)
        calls["minute"] = timeline["received"]
        for name in ("zone", "priority", "response"):
            calls[name] = timeline[name]
        stages = {stage: timeline[stage] - timeline["received"] for stage in STAGES}
        jobs = _jobs(calls, {**stages, "unit": timeline["unit"]})
        yield History(calls, jobs, city.roster.names, log.weekday)


def _jobs(calls: Array, known: dict[str, Array]) -> Array:
    jobs = np.zeros(len(calls), JOB)
    unknown: dict[str, Any] = {"unit": NO_UNIT, **dict.fromkeys(STAGES, np.nan)}
    for name, values in {**unknown, **known}.items():
        jobs[name] = values
    for name in ("minute", "zone", "priority"):
        jobs[name] = calls[name]
    return jobs
