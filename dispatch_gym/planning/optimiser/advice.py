"""What the optimiser recommends, in words, tables and JSON."""

from dataclasses import dataclass, replace
from typing import Any

from dispatch_gym.city.plan import Plan
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.io import export
from dispatch_gym.planning.optimiser.curve import Curve
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.report import wording
from dispatch_gym.planning.scorecard import amount
from dispatch_gym.planning.scores import Verdict
from dispatch_gym.planning.what_if import LATE, Answer, WhatIf

NAME = "The plan"


@dataclass
class Advice:
    """`str` gives it in words and tables."""

    request: Request
    tested: WhatIf  # its one answer is the recommendation, which may be today
    passed_over: Estimate | None = None  # the change by further moves that was not a clear gain
    curve: Curve | None = None
    was_stopped: bool = False

    @property
    def answer(self) -> Answer:
        return self.tested.answers[0]

    @property
    def plan(self) -> Plan:
        return self.answer.plan

    @property
    def is_change(self) -> bool:
        return not self.plan.is_today

    def steps(self) -> list[str]:
        """The changes, a sentence for each."""
        return wording.steps(self.plan, self.tested.city, self.answer.planned)

    def headline(self) -> str:
        if self.tested.trust.obstacles:
            return f"The log of {self.tested.city.name} cannot support a recommendation."
        if self.curve:
            return self._headline_of(self.curve)
        if not self.is_change:
            kept = [word for word in ("homes", "shifts") if getattr(self.request, word)]
            return f"Keep today's {' and '.join(kept)}: no change was clearly better."
        return wording.effect(wording.gist(self.plan).capitalize(), self.answer.weekly_change())

    def remarks(self) -> list[str]:
        """What goes with the headline."""
        said, request, city = list(self.tested.trust.obstacles), self.request, self.tested.city
        if self.passed_over:
            moves = "Also moving today's units" if self.is_change else "The best plan found"
            said.append(
                f"{moves} would change late calls by {wording.points(self.passed_over)}. That is "
                "too small or too unsure a gain to recommend."
            )
        if (more := self.answer.planned.ambulances.peak - city.ambulances.peak) > 0:
            said.append(f"It needs {export.counted(more, 'more vehicle')} at the busiest hour.")
        if self.curve and self.curve.is_hopeless:
            said.append("New stations may help, or quicker call handling and turnout.")
        elif self.curve and not (request.homes and request.shifts):
            fixed = [word for word in ("homes", "shifts") if not getattr(request, word)]
            said.append(f"It may take fewer hours if today's {' and '.join(fixed)} may change too.")
        if self.was_stopped:
            said.append("The search was stopped early, so there may be a better plan.")
        return said

    def method(self) -> str:
        if self.tested.trust.obstacles:
            return "No search was made."
        return (
            "The figures come from calls that the search never saw. They are means over "
            f"{self.tested.refits} models, each fitted afresh to resampled days of the log."
        )

    def curve_rows(self) -> list[list[str]]:
        assert self.curve
        hardest, fewest = self.curve.hardest, self.curve.fewest
        target = self.curve.today.scores[hardest].target
        rows = [["", "standard", "unit-hours a week", "late calls", target.title]]
        for point in self.curve.points:
            label = "today" if point.is_today else "recommended" if point is fewest else ""
            figures = f"{point.unit_hours:,.0f}", f"{point.late:.1%}"
            score = amount(target, point.scores[hardest].estimate)
            rows.append([label, point.verdict.value, *figures, score])
        return rows

    def as_dict(self) -> dict[str, Any]:
        """As it is written by `--json`."""
        found, (today, planned, change) = self.tested.as_dict(), self.answer.effects[LATE]
        (figures,) = found.pop("plans")
        return {
            **found,
            **figures,
            "answer": " ".join([self.headline(), *self.remarks()]),
            "late_today": today,
            "late_planned": planned,
            "late_change": change._asdict(),
            "recommends_change": self.is_change,
            "steps": self.steps(),
            "plan": self.plan.as_dict(),
            "passed_over": self.passed_over._asdict() if self.passed_over else None,
            "curve": [point.as_dict() for point in self.curve.points] if self.curve else None,
            "stopped_early": self.was_stopped,
        }

    def __str__(self) -> str:
        parts = [export.wrapped(" ".join([self.headline(), *self.remarks()]))]
        parts.append("\n".join(export.wrapped(f"- {step}") for step in self.steps()))
        parts += [export.table(self.curve_rows(), 2)] if self.curve else []
        if self.is_change:
            parts.append(str(self.tested))
        else:
            late = self.answer.effects[LATE].today
            weekly = late * self.answer.calls_a_week[0]
            parts.append(f"Today {late:.1%} of calls are late, which is {weekly:,.1f} a week.")
            if card := self.answer.scorecard:
                parts.append(str(replace(card, sides={"today": card.sides["today"]}, changes=())))
            parts += [export.wrapped(f"Caution: {caution}") for caution in self.tested.cautions]
        return "\n\n".join(filter(None, [*parts, export.wrapped(self.method())]))

    def _headline_of(self, curve: Curve) -> str:
        assert self.tested.criteria.standard
        name, today = self.tested.criteria.standard.standard.name, curve.today.unit_hours
        if curve.is_hopeless:
            return f"No number of units at these stations would meet {name}."
        if curve.fewest is None and self.was_stopped:
            return f"No plan had been found that clearly meets {name}."
        if curve.fewest is None:
            most = curve.points[-1].unit_hours
            return f"No plan of up to {most:,.0f} unit-hours a week clearly meets {name}."
        if curve.fewest.is_today:
            return f"Today's {today:,.0f} unit-hours a week meet {name}. No fewer clearly do."
        hours = curve.fewest.unit_hours
        more = f"{abs(hours - today):,.0f} {'more' if hours > today else 'fewer'} than today"
        verb = "can still be met with" if curve.today.verdict == Verdict.MET else "is met with"
        return (
            f"{name[0].upper()}{name[1:]} {verb} {hours:,.0f} unit-hours a week, "
            f"{more if hours != today else 'as many as today'}."
        )
