"""Policies and fleet sizes in a city, all on the same calls."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.agents.packaged import names_baseline
from dispatch_gym.agents.storage import read_card
from dispatch_gym.city.types import DAY, City
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io import export
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.periods import Period
from dispatch_gym.planning.scorecard import Scorecard
from dispatch_gym.planning.scores import Score, Verdict, overall, score
from dispatch_gym.registry import all_baselines, make_env, make_problem, problem_of

DISPATCH_ID, REDEPLOY_ID = "AmbulanceCity-v{}", "AmbulanceRedeploy-v{}"
REFERENCE_POLICY = "closest+home"  # what most services do
DEFAULT_DISPATCH_RULES = "composite-misery", "composite-sen", "assignment"
MAP_EPISODES = 50  # at most, for the map of late arrivals
_BUILT_IN_STATION_RULES = "home", "mexclp", "dmexclp", "compliance"


@dataclass(frozen=True)
class Alternative:
    """One way to run the service: a fleet, a way to dispatch and a way to redeploy.

    An environment asks its policy for one of the two decisions, and takes the other as an argument.
    Two alternatives are equal if they play alike, whatever they are named.
    """

    name: str = field(compare=False)  # as the user wrote it
    env_id: str
    env_kwargs: dict[str, Any]
    policy: str  # a baseline's name or an agent's folder

    @classmethod
    def named(cls, name: str, env_kwargs: Mapping[str, Any], version: int = 1) -> "Alternative":
        """From a name such as `composite-sen+dmexclp`. A missing half is `closest`, or `home`."""
        parts = [name] if Path(name).is_dir() else re.split(r"\+(?!\d)", name)  # 1e+3 is a number
        station_parts = [part.strip() for part in parts if _chooses_stations(part)]
        dispatch_parts = [part.strip() for part in parts if not _chooses_stations(part)]
        if len(station_parts) > 1 or len(dispatch_parts) > 1:
            raise InputError(f"{name!r} has two rules for one decision. Write as in dnn+dmexclp.")
        (dispatch,), (station,) = dispatch_parts or ["closest"], station_parts or ["home"]
        if name_in(station) in _BUILT_IN_STATION_RULES:
            return cls(
                name, DISPATCH_ID.format(version), {**env_kwargs, "redeploy": station}, dispatch
            )
        return cls(name, REDEPLOY_ID.format(version), {**env_kwargs, "dispatch": dispatch}, station)

    @property
    def units(self) -> int:
        """The size of the fleet at its peak."""
        return self.env_kwargs["units"]

    @property
    def rules(self) -> tuple[str, str]:
        """For which unit goes, and for where it waits."""
        if self.env_id.startswith(DISPATCH_ID.format("")):
            return self.policy, self.env_kwargs["redeploy"]
        return self.env_kwargs["dispatch"], self.policy

    @property
    def label(self) -> str:
        """What tables and saved results call it."""
        return f"{self.name}, {self.units} units"

    def evaluate(self, episodes: int, seed: int, workers: int | None) -> Result:
        """Play some episodes from a seed, under `label`."""
        policies = {self.label: self.policy}
        return evaluate(self.env_id, policies, episodes, seed, self.env_kwargs, workers=workers)

    def scores(self, standard: MappedStandard, result: Result) -> list[Score]:
        """Play a result's episodes again, since it keeps only their metrics."""
        env = make_env(self.env_id, self.env_kwargs)
        weeks = {**env.defaults, **self.env_kwargs}["days"] / 7
        seeds = range(result.seed, result.seed + result.episodes)
        episodes = result.runners[self.label].episodes(seeds)
        return score(standard, (Period.of_episode(one, env.city, weeks) for one in episodes))


@dataclass
class Comparison:
    """How each alternative did. `str` gives the answer and a table."""

    city: City
    targets: Sequence[float]  # minutes after which a call of each priority is late
    alternatives: list[Alternative]  # the reference first
    result: Result
    fitted: City  # as it was built, without any plan that every alternative is played under
    scorecard: Scorecard | None = None  # by label, if there is a standard
    _by_zone: dict[str, Array] = field(default_factory=dict)

    @property
    def reference(self) -> Alternative:
        """The city's present fleet under `REFERENCE_POLICY`."""
        return self.alternatives[0]

    def best(self, units: int | None = None) -> Alternative:
        """The alternative with fewest late arrivals for a fleet, by default the present one."""
        units = units or self.reference.units
        return min((a for a in self.alternatives if a.units == units), key=self._mean)

    def answer(self) -> str:
        """What was found, in a few sentences."""
        reference, best = self.reference, self.best()
        sentences = [
            f"With {reference.units} units and {reference.name}, {self._mean(reference):.1%} of "
            "calls are late."
        ]
        if (change := self.result.change(best.label)).high < 0:
            sentences.append(
                f"{best.name} cuts that to {self._mean(best):.1%}, by {-change.mean:.0f}%."
            )
        else:
            sentences.append("No other rule is clearly better.")
        for units in sorted({a.units for a in self.alternatives} - {reference.units}):
            sentences.append(f"With {units} units the best is {self._mean(self.best(units)):.1%}.")
        return " ".join(sentences)

    def calls_a_week(self) -> float:
        env = make_env(self.result.env_id, self.result.env_kwargs)
        days = {**env.defaults, **self.result.env_kwargs}["days"]
        if self.result.env_kwargs.get("replay"):  # the log may be shorter than an episode
            seeds = range(self.result.seed, self.result.seed + 1)
            (episode,) = self.result.runners[self.reference.label].episodes(seeds)
            days = min(days, episode.timeline()["received"].max(initial=0) // DAY + 1)
        return 7 * self._mean(self.reference, "calls") / days

    def by_zone(self, alternative: Alternative) -> Array:
        """[calls or late calls, zone of calls], in the first `MAP_EPISODES`."""
        if alternative.label not in self._by_zone:
            seeds = range(self.result.seed, self.result.seed + self._map_episodes)
            episodes = self.result.runners[alternative.label].episodes(seeds)
            jobs, zones = np.concatenate([e.timeline() for e in episodes]), self.city.call_zones
            counts = [np.bincount(jobs["zone"], w, zones) for w in (None, jobs["late"])]
            self._by_zone[alternative.label] = np.array(counts)
        return self._by_zone[alternative.label]

    def late_by_zone(self) -> dict[str, Array]:
        """Each zone's late calls an episode, by label, for the reference and for `best()`."""
        others = len(self.city.places) - self.city.call_zones
        return {
            one.label: np.pad(self.by_zone(one)[1], (0, others)) / self._map_episodes
            for one in (self.reference, self.best())
        }

    def as_dict(self) -> dict[str, Any]:
        """As it is written in comparison.json and by `--json`."""
        provenance = [part.as_dict() for part in self.city.provenance]
        standard = {"standard": self.scorecard.as_dict()} if self.scorecard else {}
        return {"answer": self.answer(), "basis": provenance, **self.result.as_dict(), **standard}

    def rows(self) -> list[list[str]]:
        """A table with a row for each alternative, under a header."""
        shares = [metric for metric in self.result.metrics if metric.startswith("late_fraction")]
        rows = [["policy", "mean", "p90", *(self.result.problem.metric(m).heading for m in shares)]]
        for alternative in self.alternatives:
            minutes = (
                f"{self._mean(alternative, m):.2f}" for m in ("mean_response", "p90_response")
            )
            rows.append(
                [alternative.label, *minutes, *(self._share(alternative, m) for m in shares)]
            )
        return rows

    def key(self) -> str:
        """What `rows` means."""
        targets = ", ".join(
            f"{minutes:g} min for priority {priority.name}"
            for priority, minutes in zip(self.city.priorities, self.targets, strict=True)
        )
        return (
            f"{self.result.title()}. Mean and p90 (the 90th percentile) are response minutes. A "
            f"call is late after {targets}. After each share comes its change from the first row, "
            "in percentage points, with a paired 95% interval. This is a planning model: city.json "
            "lists what it assumes."
        )

    def __str__(self) -> str:
        parts = [export.finding(self.answer(), self.rows(), note=self.key())]
        if card := self.scorecard:
            unsure = "These intervals cover chance in the simulation only, and not the fit."
            parts += [card.table(_who_meets(card)), unsure, card.key()]
        return "\n\n".join(parts)

    @property
    def _map_episodes(self) -> int:
        return min(self.result.episodes, MAP_EPISODES)

    def _mean(self, alternative: Alternative, metric: str = "late_fraction") -> float:
        return float(self.result.values(alternative.label, metric).mean())

    def _share(self, alternative: Alternative, metric: str) -> str:
        share = f"{self._mean(alternative, metric):.1%}"
        if alternative is self.reference:
            return share
        return f"{share} {self.result.difference(alternative.label, metric).scaled(100).text(1)}"


def compare(
    env_kwargs: dict[str, Any],
    policies: Sequence[str],
    fleets: Sequence[int] | None,
    episodes: int,
    seed: int,
    workers: int | None = None,
    standard: MappedStandard | None = None,
) -> Comparison:
    """Play every policy with every fleet, on the same episodes.

    Args:
        env_kwargs: The arguments of the city's environments, such as `city` and `days`.
        policies: Names as `Alternative.named` takes them, to set beside `REFERENCE_POLICY`. With
            none, the station rules are tuned, and the best is also tried with each of
            `DEFAULT_DISPATCH_RULES`.
        fleets: Peak numbers of units besides the city's. By default a tenth fewer and more.
        episodes: How many each alternative plays.
        seed: Of the first episode.
        workers: How many cores to use. By default all.
        standard: To score each alternative against.
    """
    today = make_env(DISPATCH_ID.format(1), {**env_kwargs, "plan": None}).city
    # A city of format 1 was fitted in the v0 ids, and keeps their numbers.
    version = int(len(today.jobs) > 0 or "plan" in env_kwargs)
    env, present = make_env(DISPATCH_ID.format(version), env_kwargs), today.ambulances.peak
    tenth = max(round(present / 10), 1)
    fleets = [present, *(fleets or [max(present - tenth, 1), present + tenth])]
    policies = [REFERENCE_POLICY, *(policies or _default_policies(env_kwargs, version, workers))]
    alternatives: list[Alternative] = []
    for units, name in itertools.product(fleets, policies):
        alternative = Alternative.named(name, {**env_kwargs, "units": units}, version)
        if alternative not in alternatives:
            # This refuses a bad name before anything is played.
            runner_for(alternative.policy, make_problem(alternative.env_id, alternative.env_kwargs))
            alternatives.append(alternative)

    parts, scores = [], {}
    with progress_bar("comparing", len(alternatives), "alternative", working_seconds) as bar:
        for alternative in alternatives:
            parts.append(alternative.evaluate(episodes, seed, workers))
            if standard:
                scores[alternative.label] = alternative.scores(standard, parts[-1])
            bar.update()
    result = Result(
        env_id=DISPATCH_ID.format(version),
        env_kwargs=env_kwargs,
        seed=seed,
        labels=[alternative.label for alternative in alternatives],
        reference=alternatives[0].label,
        main_metric="late_fraction",
        rows=[row for part in parts for row in part.rows],
        runners={label: runner for part in parts for label, runner in part.runners.items()},
        problem=problem_of(env),
    )
    scorecard = Scorecard(standard, [env.city], scores) if standard else None
    targets = env.scenario.priorities.targets
    return Comparison(env.city, targets, alternatives, result, today, scorecard)


def _who_meets(scorecard: Scorecard) -> str:
    name = scorecard.standard.standard.name
    meeting = [label for label, found in scorecard.sides.items() if overall(found) == Verdict.MET]
    if not meeting:
        return f"No row clearly meets all the measured targets of {name}."
    return f"All the measured targets of {name} are met by: {'; '.join(meeting)}."


def _default_policies(
    env_kwargs: Mapping[str, Any], version: int, workers: int | None
) -> list[str]:
    tuned = tune(
        REDEPLOY_ID.format(version), {**env_kwargs, "replay": False}, workers, progress=True
    )
    return [
        *(f"closest+{rule}" for rule in tuned.rules),
        *(f"{rule}+{tuned.best}" for rule in DEFAULT_DISPATCH_RULES),
    ]


def _chooses_stations(policy: str) -> bool:
    """Whether a baseline or a saved agent redeploys. Otherwise it is taken to dispatch."""
    if names_baseline(policy, baselines := all_baselines()):
        return baselines[name_in(policy)].chooses == "station"
    return Path(policy).is_dir() and read_card(Path(policy))["env_id"].startswith(
        REDEPLOY_ID.format("")
    )
