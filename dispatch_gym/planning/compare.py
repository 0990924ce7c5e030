"""Policies and fleet sizes in a city, all on the same calls."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from dispatch_gym.agents.storage import read_card
from dispatch_gym.ambulance.catalogue import CATALOGUE
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io import export
from dispatch_gym.registry import make_env, make_problem, problem_of

CITY, REDEPLOY = "AmbulanceCity-v0", "AmbulanceRedeploy-v0"
TODAY = "closest+home"
USUAL_DISPATCHING = "composite-misery", "composite-sen", "assignment"
MAP_EPISODES = 20


class Alternative(NamedTuple):
    """A policy and a fleet, as an environment's arguments and what plays in it."""

    name: str
    env_id: str
    settings: dict[str, Any]
    policy: str

    @property
    def label(self) -> str:
        return f"{self.name}, {self.settings['units']} units"


def plan_for(name: str, settings: Mapping[str, Any]) -> Alternative:
    """The half of a policy that is not named is `closest`, or `home`."""
    parts = {}
    for part in [name] if Path(name).is_dir() else re.split(r"\+(?!\d)", name):
        entry = CATALOGUE.get(part.partition(":")[0].strip())
        if entry is None and Path(part).is_dir():
            posts = read_card(Path(part))["env_id"] == REDEPLOY
        else:
            posts = entry is not None and entry.chooses == "station"
        if posts in parts:
            raise InputError(f"{name!r} has two rules for one decision. Write as in dnn+dmexclp.")
        parts[posts] = part.strip()
    dispatch, station = parts.get(False, "closest"), parts.get(True, "home")
    if station.partition(":")[0] in ("home", "mexclp", "dmexclp", "compliance"):
        return Alternative(name, CITY, {**settings, "redeploy": station}, dispatch)
    return Alternative(name, REDEPLOY, {**settings, "dispatch": dispatch}, station)


@dataclass
class Comparison:
    city: City
    plans: list[Alternative]  # the reference first
    result: Result

    def best(self, units: int) -> Alternative:
        own = [plan for plan in self.plans if plan.settings["units"] == units]
        return min(own, key=lambda plan: self.result.values(plan.label).mean())

    @property
    def fleets(self) -> list[int]:
        return list(dict.fromkeys(plan.settings["units"] for plan in self.plans))

    def answer(self) -> str:
        today, best = self.plans[0], self.best(self.fleets[0])
        first = (
            f"With {self.fleets[0]} units and {today.name}, {self._late(today)} of calls are late."
        )
        second = "No other rule is clearly better."
        if (change := self.result.change(best.label)).high < 0:
            second = f"{best.name} cuts that to {self._late(best)}, by {-change.mean:.0f}%."
        others = [
            f"With {units} units the best is {self._late(self.best(units))}."
            for units in sorted(self.fleets[1:])
        ]
        return " ".join([first, second, *others])

    def late_by_zone(self) -> dict[str, Array]:
        """Late calls an episode, under the reference and the best rule with the same fleet."""
        seeds = range(self.result.seed, self.result.seed + min(self.result.episodes, MAP_EPISODES))
        found = {}
        for plan in (self.plans[0], self.best(self.fleets[0])):
            jobs = np.concatenate(
                [episode.timeline() for episode in self.result.runners[plan.label].episodes(seeds)]
            )
            found[plan.label] = np.bincount(
                jobs["zone"], jobs["late"], len(self.city.places)
            ) / len(seeds)
        return found

    def as_dict(self) -> dict[str, Any]:
        basis = [part._asdict() for part in self.city.provenance]
        return {"answer": self.answer(), "basis": basis, **self.result.as_dict()}

    def __str__(self) -> str:
        late = [metric for metric in self.result.metrics if metric.startswith("late_fraction")]
        lines = [["policy", "mean", "p90", *(self.result.problem.metric(m).heading for m in late)]]
        for plan in self.plans:
            minutes = (
                self.result.values(plan.label, m).mean() for m in ("mean_response", "p90_response")
            )
            shares = (self._share(plan, metric) for metric in late)
            lines.append([plan.label, *(f"{value:.2f}" for value in minutes), *shares])
        targets = zip(self.city.priorities, self._targets(), strict=True)
        late_after = ", ".join(f"{minutes:g} min for {own.name}" for own, minutes in targets)
        return (
            f"{self.result.title()}\n\n{export.table(lines)}\n\nLate is after {late_after}. After "
            "each share: its change in points from the first row, with a paired 95% interval.\n"
            f"This is a planning model: see what was assumed in city.json.\n\n{self.answer()}"
        )

    def _targets(self) -> tuple[float, ...]:
        return make_env(self.plans[0].env_id, self.plans[0].settings).scenario.priorities.targets

    def _late(self, plan: Alternative) -> str:
        return f"{self.result.values(plan.label).mean():.1%}"

    def _share(self, plan: Alternative, metric: str) -> str:
        share = f"{self.result.values(plan.label, metric).mean():.1%}"
        if plan is self.plans[0]:
            return share
        return f"{share} {self.result.difference(plan.label, metric).scaled(100).text(1)}"


def compare(
    settings: dict[str, Any],
    policies: list[str],
    fleets: list[int] | None,
    episodes: int,
    seed: int,
    workers: int | None = None,
) -> Comparison:
    env = make_env(CITY, settings)
    peak = env.scenario.units
    step = max(round(peak / 10), 1)
    fleets = list(dict.fromkeys([peak, *(fleets or [max(peak - step, 1), peak + step])]))
    if not policies:
        tuned = tune(REDEPLOY, {**settings, "replay": False}, workers, progress=True)
        policies = [f"closest+{rule}" for rule in tuned.rules]
        policies += [f"{rule}+{tuned.best}" for rule in USUAL_DISPATCHING]
    plans: list[Alternative] = []
    for units, name in itertools.product(fleets, [TODAY, *policies]):
        plan = plan_for(name, {**settings, "units": units})
        runner_for(plan.policy, make_problem(plan.env_id, plan.settings))  # refuse before any work
        if all(plan[1:] != other[1:] for other in plans):
            plans.append(plan)
    rows, runners = [], dict[str, Any]()
    for plan in tqdm(plans, unit="plan", leave=False):
        own = evaluate(
            plan.env_id, {plan.label: plan.policy}, episodes, seed, plan.settings, workers=workers
        )
        rows += own.rows
        runners |= own.runners
    labels = [plan.label for plan in plans]
    result = Result(
        CITY, settings, seed, labels, labels[0], "late_fraction", rows, runners, problem_of(env)
    )
    return Comparison(env.city, plans, result)
