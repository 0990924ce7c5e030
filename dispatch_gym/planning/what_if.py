"""What a plan would change, against today on the same calls, with the model's own uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.plan import Plan
from dispatch_gym.city.types import City
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.planning.measures import SURVIVAL, Criteria, Measures
from dispatch_gym.planning.outcomes import Outcome, by_area
from dispatch_gym.planning.periods import Period
from dispatch_gym.planning.ratios import Ratio
from dispatch_gym.planning.refits import coverage, draw_episodes, in_each_model
from dispatch_gym.planning.scorecard import Scorecard, disagreements
from dispatch_gym.planning.trust import Trust, trust_in

REFITS = 40
CALLS, CALLS_A_REFIT = 1_000_000, 80_000  # simulated, for today and for each plan
OVERLOADED = 0.9  # utilisation
OVERLOAD = (
    f"busy over {OVERLOADED:.0%} of the time. Queues then last for days, and a real service would "
    "act in ways that the model lacks."
)
LATE, MEAN, P90, UTILISATION = "late_fraction", "mean_response", "p90_response", "utilisation"


class Effect(NamedTuple):
    today: float
    planned: float
    change: Estimate


@dataclass
class Answer:
    """What one plan would do."""

    name: str
    plan: Plan
    planned: City  # with the plan's units and stations
    effects: dict[str, Effect]  # by metric
    calls_a_week: tuple[float, float]  # this and the next three are for today, and under the plan
    unit_hours: tuple[float, float]
    late_by_area: dict[str, tuple[float, float]]
    by_zone: tuple[Array, Array]  # each as in `Outcome`
    most_changed_area: str  # by its number of late calls
    scorecard: Scorecard | None  # today and planned, if there is a standard

    @property
    def is_overloaded(self) -> bool:
        return max(self.effects[UTILISATION][:2]) > OVERLOADED

    def weekly_change(self) -> Estimate:
        """In late calls a week. Only the share is unsure, since a plan sets the calls."""
        (today, _, change), (calls, then) = self.effects[LATE], self.calls_a_week
        return Estimate(*(today * (then - calls) + then * bound for bound in change))

    def finding(self) -> str:
        today, planned, change = self.effects[LATE]
        points = f"{100 * change.mean:+.2f} points"
        if not math.isnan(change.low):
            points += f", and likely between {100 * change.low:+.2f} and {100 * change.high:+.2f}"
        shares = f"from {today:.1%} to {planned:.1%}"
        if change.low <= 0 <= change.high:
            return f"{self.name} makes no clear difference: late calls go {shares} ({points})."
        before, after = np.multiply((today, planned), self.calls_a_week)
        return (
            f"{self.name} {'raises' if change.mean > 0 else 'cuts'} late calls {shares} "
            f"({points}). That is from {before:,.1f} to {after:,.1f} a week."
        )

    def as_dict(self) -> dict[str, Any]:
        return {
            "plan": self.name,
            "late_today": self.effects[LATE].today,
            "late_planned": self.effects[LATE].planned,
            "metrics": {
                metric: {
                    "today": today,
                    "planned": planned,
                    "change": mean,
                    "low": low,
                    "high": high,
                }
                for metric, (today, planned, (mean, low, high)) in self.effects.items()
            },
            "calls_a_week": _pair(self.calls_a_week),
            "unit_hours": _pair(self.unit_hours),
            "late_by_area": {area: _pair(shares) for area, shares in self.late_by_area.items()},
            **({"standard": self.scorecard.as_dict()} if self.scorecard else {}),
        }


@dataclass
class WhatIf:
    """The answer for each plan. `str` gives them in words and tables."""

    city: City
    answers: list[Answer]
    trust: Trust
    refits: int
    criteria: Criteria
    definitions: list[str]  # of the survival index and the hours at hospitals

    @property
    def cautions(self) -> list[str]:
        overloaded = [
            f"Under {answer.name} or today, units are {OVERLOAD}"
            for answer in self.answers
            if answer.is_overloaded
        ]
        return self.trust.cautions + overloaded

    def as_dict(self) -> dict[str, Any]:
        """As it is written by `--json`."""
        return {
            "city": self.city.name,
            "answer": " ".join(self._findings()),
            "can_answer": not self.trust.obstacles,
            "obstacles": self.trust.obstacles,
            "cautions": self.cautions,
            "refits": self.refits,
            "hospital_minutes": self.criteria.allowance,
            "definitions": self.definitions,
            "plans": [answer.as_dict() for answer in self.answers],
        }

    def __str__(self) -> str:
        parts, findings = [], self._findings()
        if self.trust.obstacles:
            parts, findings = (
                [export.wrapped(findings[0])],
                [
                    f"For {answer.name}, these figures rest on those gaps. Do not act on them."
                    for answer in self.answers
                ],
            )
        for answer, finding in zip(self.answers, findings, strict=True):
            today, planned = answer.late_by_area[answer.most_changed_area]
            note = (
                f"The change is largest in the area of {answer.most_changed_area}, where late "
                f"calls go from {today:.1%} to {planned:.1%}."
            )
            parts.append(export.finding(finding, self.rows(answer), note=note * (today != planned)))
            parts += [answer.scorecard.table()] if answer.scorecard else []
        parts += dict.fromkeys(one.scorecard.key() for one in self.answers if one.scorecard)
        key = f"Changes in shares are in percentage points. {coverage(self.refits)}"
        cautions = [f"Caution: {caution}" for caution in self.cautions]
        return "\n\n".join([*parts, *map(export.wrapped, [*self.definitions, *cautions, key])])

    def _findings(self) -> list[str]:
        if self.trust.obstacles:
            return [
                f"The log of {self.city.name} cannot answer this. {' '.join(self.trust.obstacles)}"
            ]
        return [answer.finding() for answer in self.answers]

    def rows(self, answer: Answer) -> list[list[str]]:
        """A table of every figure, with its header."""
        rows = [["", "today", "planned", "change"]]
        for metric, title in _titles(self.city).items():
            today, planned, change = answer.effects[metric]
            if metric in (MEAN, P90):
                rows.append([title, f"{today:.2f}", f"{planned:.2f}", change.text(2)])
            else:
                rows.append([title, f"{today:.1%}", f"{planned:.1%}", change.scaled(100).text(2)])
        for metric, title in self.criteria.titles.items():
            (today, planned, change), digits = answer.effects[metric], 1 + (metric == SURVIVAL)
            levels = (f"{level:,.{digits}f}" for level in (today, planned))
            rows.append([title, *levels, change.text(digits, "+z")])
        for title, (today, planned) in (
            ("calls a week", answer.calls_a_week),
            ("unit-hours a week", answer.unit_hours),
        ):
            rows.append([title, f"{today:,.0f}", f"{planned:,.0f}", f"{planned - today:+z,.0f}"])
        return rows


def what_if(
    city: City,
    plans: Mapping[str, Plan],
    refits: int = REFITS,
    seed: int = 0,
    workers: int | None = None,
    criteria: Criteria | None = None,
) -> WhatIf:
    """Play today and each plan on the same calls, in the city and in refits of it.

    Args:
        city: The model of today.
        plans: By the names that the answers give them.
        refits: How often to fit the city again, to days drawn with replacement from its log.
        seed: Fixes the calls and those days.
        workers: How many cores to use. By default all.
        criteria: The standard, if any, and the allowance at hospitals.
    """
    criteria, played = criteria or Criteria(), [Plan(), *plans.values()]
    for plan in played:
        planned_city(plan, city)  # refuses a bad one

    def play(model: City, is_refit: bool, generator: np.random.Generator) -> list[Outcome]:
        calls = CALLS_A_REFIT if is_refit else CALLS
        days, keys = draw_episodes(model, calls, is_refit, generator)
        return [Outcome.of(model, plan, criteria, days, keys, is_refit) for plan in played]

    return answered(city, plans, criteria, in_each_model(city, play, refits, seed, workers))


def answered(
    city: City,
    plans: Mapping[str, Plan],
    criteria: Criteria,
    by_model: Sequence[Sequence[Outcome]],
    trust: Trust | None = None,
) -> WhatIf:
    """Turn what was played into answers.

    Args:
        city: The model of today.
        plans: By the names that the answers give them.
        criteria: As they were measured.
        by_model: Today's outcome and then each plan's. The first model gives the figures, and the
            spread among the others, which are refits, widens their intervals.
        trust: What `trust_in` says of the city, if that is known already.
    """
    answers = [
        _answer(name, city, plan, criteria, [(found[0], found[n]) for found in by_model])
        for n, (name, plan) in enumerate(plans.items(), 1)
    ]
    trust, (today, *refitted) = trust or trust_in(city), [found[0].measures for found in by_model]
    if criteria.standard:
        logged = criteria.scores(criteria.measure(Period.of_log(city.history, city)))
        doubts = disagreements(logged, criteria.scores(today, refitted))
        trust = trust._replace(cautions=trust.cautions + doubts)
    return WhatIf(city, answers, trust, len(refitted), criteria, criteria.explanations(city, today))


def _answer(
    name: str, city: City, plan: Plan, criteria: Criteria, pairs: list[tuple[Outcome, Outcome]]
) -> Answer:
    """`pairs` has today and the plan in the city itself, and then in each refit."""
    (before, after), planned = pairs[0], planned_city(plan, city)
    areas = by_area(city, before.by_zone), by_area(city, after.by_zone)
    shares = [late / np.maximum(calls, 1) for calls, late in areas]
    calls = round(7 * float(city.demand.sum()), 6)  # so that a half rounds alike on every machine
    measures = [(today.measures, then.measures) for today, then in pairs]
    effects = {metric: effect_on(metric, pairs) for metric in _titles(city)}
    for key in criteria.titles:
        effects[key] = _ratio_effect([(a.figures[key], b.figures[key]) for a, b in measures])
    return Answer(
        name=name,
        plan=plan,
        planned=planned,
        effects=effects,
        calls_a_week=(calls, calls * plan.demand),
        unit_hours=(city.roster.is_on.sum() / 60, planned.roster.is_on.sum() / 60),
        late_by_area={
            area: (float(today), float(then))
            for area, today, then in zip(city.stations, *shares, strict=True)
        },
        by_zone=(before.by_zone, after.by_zone),
        most_changed_area=city.stations[(abs(shares[1] - shares[0]) * areas[0][0]).argmax()],
        scorecard=_scorecard([city, planned], criteria, measures),
    )


def _scorecard(
    cities: list[City], criteria: Criteria, pairs: list[tuple[Measures, Measures]]
) -> Scorecard | None:
    if not criteria.standard:
        return None
    today, then = (criteria.scores(side[0], side[1:]) for side in zip(*pairs, strict=True))
    changes = [
        _ratio_effect([(a.targets[n].ratio, b.targets[n].ratio) for a, b in pairs]).change
        for n in range(len(today))
    ]
    return Scorecard(criteria.standard, cities, {"today": today, "planned": then}, changes)


def _ratio_effect(pairs: list[tuple[Ratio, Ratio]]) -> Effect:
    (before, after), *refitted = pairs
    change = after.change_from(before, [then.value - now.value for now, then in refitted])
    return Effect(before.value, after.value, change)


def effect_on(metric: str, pairs: list[tuple[Outcome, Outcome]]) -> Effect:
    """The change in the city itself, with the variance of its simulation and that among refits."""
    from scipy import stats

    (before, after), *refitted = pairs
    differences = after.metrics[metric] - before.metrics[metric]
    variance, freedom = differences.var(ddof=1) / len(differences), len(differences) - 1
    if refitted:
        variance += np.var([then.mean(metric) - now.mean(metric) for now, then in refitted], ddof=1)
        freedom = len(refitted) - 1
    change = after.mean(metric) - before.mean(metric)
    half = float(stats.t.ppf(0.975, freedom) * np.sqrt(variance))
    return Effect(
        before.mean(metric), after.mean(metric), Estimate(change, change - half, change + half)
    )


def _titles(city: City) -> dict[str, str]:
    by_priority = city.priorities if len(city.priorities) > 1 else []
    return {
        LATE: "late calls",
        **{f"{LATE}_{p.name}": f"late, priority {p.name} ({p.target:g} min)" for p in by_priority},
        MEAN: "mean response (min)",
        P90: "90th percentile (min)",
        UTILISATION: "utilisation",
    }


def _pair(values: tuple[float, float]) -> dict[str, float]:
    return dict(zip(("today", "planned"), values, strict=True))
