"""How a service does: on a standard, in its worst areas, unit by unit, and at hospitals."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.city.changes import apply_plan, planned_city
from dispatch_gym.city.engine.record import play_today
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.plan import Plan
from dispatch_gym.city.types import City
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.planning import hospital_hours, what_if
from dispatch_gym.planning.areas import LEAST_CALLS, Area, Lateness
from dispatch_gym.planning.measures import (
    BEYOND,
    EXTRAPOLATED,
    QUEUEING,
    SURVIVAL,
    Criteria,
    Measures,
)
from dispatch_gym.planning.periods import NONE, Period
from dispatch_gym.planning.ratios import Ratio
from dispatch_gym.planning.refits import coverage, draw_episodes, in_each_model
from dispatch_gym.planning.scorecard import Scorecard, disagreements
from dispatch_gym.planning.trust import Trust, trust_in

SHOWN_AREAS, UNITS_A_ROW = 5, 4
GAP = 0.05  # the share of a log's stays at hospital that may be missing without a caution
LATE, LATE_BY_STANDARD = "late_fraction", "late_by_standard"


class Played(NamedTuple):
    """Some episodes in one model."""

    measures: Measures
    late: dict[str, Ratio]  # by the city's times, and perhaps by the standard's
    late_by_area: list[Ratio]  # by episode, for the last of those
    utilisation: Array  # by unit; a refit leaves this and the next at 0
    hospitals: Array  # [queueing or beyond the allowance, hospital]: hours a week


class Figure(NamedTuple):
    logged: float  # NaN if the log does not show it
    simulated: Estimate


@dataclass
class Assessment:
    """`str` gives it in words and tables."""

    city: City
    plan: str | None  # its name
    criteria: Criteria
    scorecard: Scorecard | None
    figures: dict[str, Figure]
    areas: list[Area]  # the worst first
    utilisation: dict[str, float]  # by unit
    hospitals: dict[str, tuple[float, float]]  # hours a week: queueing, and beyond the allowance
    lateness: str  # what makes a call late
    definitions: list[str]  # of the survival index and the hours at hospitals
    trust: Trust
    refits: int

    def finding(self) -> str:
        if self.trust.obstacles:
            return (
                f"The log of {self.city.name} cannot support a model. "
                f"{' '.join(self.trust.obstacles)} Do not act on the simulated figures."
            )
        late, lost = (self.figures[key].simulated.mean for key in (LATE, BEYOND))
        return (
            f"In the model of {self.city.name} {f'under {self.plan}' if self.plan else 'today'}, "
            f"{late:.1%} of calls are late, and units lose {lost:,.1f} hours a week at hospitals."
        )

    def as_dict(self) -> dict[str, Any]:
        """As it is written by `--json`."""
        return {
            "city": self.city.name,
            "plan": self.plan,
            "answer": self.finding(),
            "can_answer": not self.trust.obstacles,
            "obstacles": self.trust.obstacles,
            "cautions": self.trust.cautions,
            "refits": self.refits,
            "standard": self.scorecard.as_dict() if self.scorecard else None,
            "metrics": {
                key: {"logged": logged, "simulated": value, "low": low, "high": high}
                for key, (logged, (value, low, high)) in self.figures.items()
            },
            "hospital_minutes": self.criteria.allowance,
            "definitions": [self.lateness, *self.definitions],
            "areas": [area.as_dict() for area in self.areas],
            "utilisation": self.utilisation,
            "hospitals": {
                name: {QUEUEING: queueing, BEYOND: beyond}
                for name, (queueing, beyond) in self.hospitals.items()
            },
        }

    def __str__(self) -> str:
        parts = [export.finding(self.finding(), self._figure_rows(), note=self.lateness)]
        parts += [str(self.scorecard)] if self.scorecard else []
        parts += [self._area_table(), self._unit_table(), self._hospital_table()]
        cautions = [f"Caution: {caution}" for caution in self.trust.cautions]
        ending = map(export.wrapped, [*self.definitions, *cautions, coverage(self.refits)])
        return "\n\n".join(filter(None, [*parts, *ending]))

    @property
    def _logged(self) -> str:
        return "logged today" if self.plan else "logged"

    def _figure_rows(self) -> list[list[str]]:
        rows = [["", self._logged, "simulated"]]
        for key, title in ((LATE, "late calls"), (LATE_BY_STANDARD, "late by the standard")):
            if key in self.figures:
                logged, simulated = self.figures[key]
                rows.append([title, _shown(logged, ".1%"), _percent(simulated)])
        for key, title in self.criteria.titles.items():
            (logged, simulated), digits = self.figures[key], 2 if key == SURVIVAL else 1
            rows.append([title, _shown(logged, f".{digits}f"), simulated.text(digits, "")])
        return rows

    def _area_table(self) -> str:
        ranked = [area for area in self.areas if area.is_ranked]
        if not ranked:
            return f"No area has the {LEAST_CALLS} logged calls that it needs to be ranked."
        key = LATE_BY_STANDARD if LATE_BY_STANDARD in self.figures else LATE
        logged, (simulated, *_) = self.figures[key]
        in_model = [area.name for area in ranked if area.late.low > simulated]
        in_log = [area.name for area in ranked if area.logged_late.low > logged]
        rows = [["area", "logged calls", f"late, {self._logged}", "late, simulated"]]
        for place, area in enumerate(ranked):
            if place < SHOWN_AREAS or area.name in in_log:
                shares = map(_percent, (area.logged_late, area.late))
                rows.append([area.name, f"{area.logged_calls:,}", *shares])
        finding = (
            f"These are the worst-served of {export.counted(len(ranked), 'area')}. In the model, "
            f"{_clearly_above(in_model, simulated, key)}."
        )
        if not math.isnan(logged):
            finding += f" In the log, {_clearly_above(in_log, logged, key)}."
        note = "A station's area is where it is the nearest today."
        if unranked := len(self.areas) - len(ranked):
            note += (
                f" Not ranked, with under {LEAST_CALLS} logged calls: "
                f"{export.counted(unranked, 'area')}."
            )
        return export.finding(finding, rows, note=note)

    def _unit_table(self) -> str:
        units = sorted(self.utilisation.items(), key=lambda unit: -unit[1])
        cells = [(name, _shown(share, ".1%")) for name, share in units]
        for across in range(min(UNITS_A_ROW, math.ceil(len(cells) / 10)), 0, -1):
            down = math.ceil(len(cells) / across)
            padded = cells + [("", "")] * (down * across - len(cells))
            rows = [["unit", "busy"] * across]
            rows += [[text for cell in padded[row::down] for text in cell] for row in range(down)]
            if export.fits(rows):
                break
        finding = (
            f"The busiest unit is {cells[0][0]}, which is on a job for {cells[0][1]} of its time "
            "on duty."
        )
        return export.finding(finding, rows)

    def _hospital_table(self) -> str:
        losing = [item for item in self.hospitals.items() if max(item[1]) >= 0.05]
        if not losing:
            return ""
        losing.sort(key=lambda item: item[1][::-1], reverse=True)
        rows = [["hospital", "hours queueing", f"hours > {self.criteria.allowance:g} min"]]
        rows += [[name, *(f"{value:,.1f}" for value in hours)] for name, hours in losing]
        note = (
            "This split follows where the model takes patients, which may be simply the nearest "
            "hospital: see transport in city.json."
        )
        return export.finding(f"Units lose most time at {losing[0][0]}.", rows, note=note)


def assess(
    city: City,
    criteria: Criteria | None = None,
    plan: tuple[str, Plan] | None = None,
    refits: int = what_if.REFITS,
    seed: int = 0,
    workers: int | None = None,
) -> Assessment:
    """Measure a city's log, and its model on the calls that `what_if` plays for the same seed.

    Args:
        city: The model of today.
        criteria: The standard, if any, and the allowance at hospitals.
        plan: A name and the changes, to assess in place of today.
        refits: How often to fit the city again, to days drawn with replacement from its log.
        seed: Fixes the calls and those days.
        workers: How many cores to use. By default all.
    """
    criteria, (name, changes) = criteria or Criteria(), plan or (None, Plan())
    planned = planned_city(changes, city)  # refuses a bad one
    lateness = {LATE: Lateness(city, None)}
    if (by_area := Lateness(city, criteria.standard)).is_by_standard:
        lateness[LATE_BY_STANDARD] = by_area

    def play(model: City, is_refit: bool, generator: np.random.Generator) -> Played:
        return _play(model, changes, criteria, lateness, is_refit, generator)

    found, *refitted = in_each_model(city, play, refits, seed, workers)
    log, others = Period.of_log(city.history, city), [other.measures for other in refitted]
    logged, (obstacles, cautions, _) = criteria.measure(log), trust_in(city)
    scorecard = None
    if criteria.standard:
        scores = criteria.scores(logged), criteria.scores(found.measures, others)
        sides = dict(zip(("logged", "planned" if plan else "simulated"), scores, strict=True))
        scorecard = Scorecard(criteria.standard, [city, planned], sides)
        cautions = cautions + ([] if plan else disagreements(*scores))
    stays = hospital_hours.beyond(log, 0)[: len(city.calls)]
    if np.isfinite(stays).any() and (gap := np.isnan(stays[city.calls["transport"]]).mean()) > GAP:
        cautions = [
            *cautions,
            f"The log lacks the stay at hospital for {gap:.0%} of patients, so its hours there are "
            "too few.",
        ]
    ambulance_hours = planned.roster.is_on.sum(axis=1) * planned.can_transport
    if np.average(found.utilisation, weights=ambulance_hours) > what_if.OVERLOADED:
        cautions = [*cautions, f"Units are {what_if.OVERLOAD}"]
    late = {
        key: Figure(
            log.mean_of(kind.is_late(log)).value,
            found.late[key].share([other.late[key].value for other in refitted]),
        )
        for key, kind in lateness.items()
    }
    return Assessment(
        city=city,
        plan=name,
        criteria=criteria,
        scorecard=scorecard,
        figures={**late, **_figures(log, logged, found.measures, others)},
        areas=by_area.ranked(log, found.late_by_area, [o.late_by_area for o in refitted]),
        utilisation=dict(zip(planned.roster.names, found.utilisation.tolist(), strict=True)),
        hospitals={
            name: (float(queueing), float(beyond))
            for name, queueing, beyond in zip(
                export.distinct(planned.hospitals), *found.hospitals, strict=True
            )
        },
        lateness=" ".join(kind.definition() for kind in lateness.values()),
        definitions=criteria.explanations(city, found.measures),
        trust=Trust(obstacles, cautions),
        refits=len(refitted),
    )


def _play(
    city: City,
    plan: Plan,
    criteria: Criteria,
    lateness: dict[str, Lateness],
    is_refit: bool,
    generator: np.random.Generator,
) -> Played:
    calls = what_if.CALLS_A_REFIT if is_refit else what_if.CALLS
    days, keys = draw_episodes(city, calls, is_refit, generator)
    planned, workload = apply_plan(plan, city, Workload(city, days))
    measures, by_area = [], []
    utilisation, hours = np.zeros(len(planned.roster)), np.zeros((2, len(planned.hospitals)))
    late: dict[str, list[Ratio]] = {key: [] for key in lateness}
    for episode in play_today(planned, workload, keys):
        period = Period.of_episode(episode, planned, days / 7)
        measures.append(criteria.measure(period))
        for key, kind in lateness.items():
            late[key].append(period.mean_of(kind.is_late(period)))
        by_area.append(lateness.get(LATE_BY_STANDARD, lateness[LATE]).by_area(period))
        if not is_refit:
            utilisation += episode.unit_utilisation()
            hours += _by_hospital(period, criteria.allowance, len(planned.hospitals))
    return Played(
        Measures.joined(measures, is_refit),
        {key: Ratio.joined(parts) for key, parts in late.items()},
        by_area,
        utilisation / len(keys),
        hours / (len(keys) * days / 7),
    )


def _by_hospital(period: Period, allowance: float, hospitals: int) -> Array:
    where = period.jobs["hospital"]
    went = where != NONE
    hours = hospital_hours.queueing(period), hospital_hours.beyond(period, allowance)
    return np.array([Ratio.of(each[went], where[went], hospitals).sums for each in hours])


def _figures(
    log: Period, logged: Measures, found: Measures, refitted: list[Measures]
) -> dict[str, Figure]:
    in_log = {key: ratio.value for key, ratio in logged.figures.items()}
    in_log[QUEUEING] = math.nan
    if np.isnan(hospital_hours.beyond(log, 0)).all():
        in_log[BEYOND] = math.nan
    figures = {}
    for key in (SURVIVAL, EXTRAPOLATED, QUEUEING, BEYOND):
        value, low, high = found.figures[key].estimate([o.figures[key].value for o in refitted])
        figures[key] = Figure(in_log[key], Estimate(value, max(low, 0.0), high))
    return figures


def _clearly_above(areas: list[str], overall: float, key: str) -> str:
    late = f"the city's {overall:.1%} late{' by the standard' * (key == LATE_BY_STANDARD)}"
    if not areas:
        return f"none is clearly above {late}"
    return f"{len(areas)} {'is' if len(areas) == 1 else 'are'} clearly above {late}"


def _percent(share: Estimate) -> str:
    return "-" if math.isnan(share.mean) else share.scaled(100).text(1, "", "%")


def _shown(value: float, form: str) -> str:
    return "-" if math.isnan(value) else f"{value:{form}}"
