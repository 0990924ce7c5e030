"""A standard's scores side by side, with what a reader must know to trust them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dispatch_gym.city.types import City
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.io import export
from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.scores import Score, Verdict, overall
from dispatch_gym.planning.standard import Target

WORTH_A_NOTE = 0.005  # the share of a target's calls that could not be timed
# The parts of a city's provenance that tell a start of the clock from the one before it.
_STAGE_BEFORE = {"dispatched": "call handling", "en_route": "turnout"}
_KINDS = {"advanced": "advanced", "transport": "able to transport"}


@dataclass
class Scorecard:
    """`str` gives the verdicts, the mapping and a table. `key` gives what goes under them."""

    standard: MappedStandard
    cities: Sequence[City]  # as they were played
    sides: Mapping[str, Sequence[Score]]  # such as logged and simulated
    changes: Sequence[Estimate] = ()  # by target: from the first side to the second
    remarks: Sequence[str] = ()  # further notes

    def finding(self) -> str:
        verdicts = (f"{side} has {_tally(scores)}" for side, scores in self._shown().items())
        return f"Of the targets in {self.standard.standard.name}, {'; '.join(verdicts)}."

    def notes(self) -> list[str]:
        """Where these figures may differ from those that the standard means."""
        return [*self.standard.standard.notes, *self._assumptions(), *self.remarks, *self._gaps()]

    def key(self) -> str:
        rule = "A target is met or not met only if its whole 95% interval is on that side."
        source = self.standard.standard.source
        lines = [" ".join([rule, *self.notes()]), f"Source: {source}" if source else ""]
        return "\n\n".join(map(export.paragraph, filter(None, lines)))

    def as_dict(self) -> dict[str, Any]:
        """As it is written by `--json`."""
        found = {**self.standard.as_dict(), "notes": self.notes()}
        found["results"] = {
            side: {"verdict": overall(scores).value, "targets": [s.as_dict() for s in scores]}
            for side, scores in self.sides.items()
        }
        if self.changes:
            found["changes"] = [
                {"target": target.title, "change": mean, "low": low, "high": high}
                for target, (mean, low, high) in zip(
                    self.standard.targets, self.changes, strict=True
                )
            ]
        return found

    def table(self, finding: str | None = None) -> str:
        """Under the finding and the mapping."""
        opening = " ".join([finding or self.finding(), *self.standard.sentences()])
        return export.finding(opening, self.rows(), text_columns=3)

    def rows(self) -> list[list[str]]:
        rows = [["target", "", "verdict", "result", "percentile"]]
        for number, target in enumerate(self.standard.targets):
            if not self.standard.covers(target).any():
                continue
            for place, (side, scores) in enumerate(self.sides.items()):
                one = scores[number]
                minutes = "" if math.isnan(one.percentile) else f"{one.percentile:.1f} min"
                title = "" if place else target.title
                rows.append([title, side, one.verdict.value, amount(target, one.estimate), minutes])
            if self.changes:
                rows.append(["", "change", "", amount(target, self.changes[number], "+z"), ""])
        return rows

    def __str__(self) -> str:
        return f"{self.table()}\n\n{self.key()}"

    def _shown(self) -> dict[str, list[Score]]:
        """The scores of the targets that cover some priority."""
        return {
            side: [one for one in scores if self.standard.covers(one.target).any()]
            for side, scores in self.sides.items()
        }

    def _assumptions(self) -> Iterator[str]:
        targets = [t for t in self.standard.targets if self.standard.covers(t).any()]
        units, starts = {t.unit for t in targets}, {t.start for t in targets}
        kinds = [words for unit, words in _KINDS.items() if unit in units]
        untyped = [c.workings.types is None and c.workings.response is None for c in self.cities]
        if kinds and any(untyped):
            where = "The city has no unit types, so" if all(untyped) else "Without unit types,"
            yield f"{where} all units are assumed to be {' and '.join(kinds)}."
        for part in self.cities[0].provenance:
            if part.source == "assumed" and part.part in map(_STAGE_BEFORE.get, starts):
                yield (
                    f"The city's {part.part} is assumed ({part.value}), so times that start after "
                    "it are rough."
                )

    def _gaps(self) -> Iterator[str]:
        for number, target in enumerate(self.standard.targets):
            shares = [
                f"{scores[number].untimed:.0%} ({side})"
                for side, scores in self.sides.items()
                if scores[number].untimed > WORTH_A_NOTE
            ]
            if shares:
                yield (
                    f'"{target.title}" leaves out the calls that no such unit reached, or that '
                    f"lack a time: {', '.join(shares)}."
                )


def disagreements(logged: Sequence[Score], simulated: Sequence[Score]) -> list[str]:
    """A caution for each target on which the model of today and its log give opposite verdicts."""
    return [
        f'"{log.target.title}" is {log.verdict} in the log, at {bare_value(log)}, but '
        f"{model.verdict} in the model of today, at {bare_value(model)}. Do not rely on the "
        "model's verdict on it."
        for log, model in zip(logged, simulated, strict=True)
        if log.verdict in (Verdict.MET, Verdict.NOT_MET)
        and model.verdict in (Verdict.MET, Verdict.NOT_MET)
        and log.verdict != model.verdict
    ]


def _tally(scores: Sequence[Score]) -> str:
    counts = Counter(one.verdict for one in scores)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


def bare_value(one: Score) -> str:
    """Without its interval."""
    return amount(one.target, one.estimate._replace(low=math.nan))


def amount(target: Target, estimate: Estimate, sign: str = "") -> str:
    """A score in its target's unit. A change has a sign, and no unit."""
    if target.mean:
        return estimate.text(2, sign, "" if sign else " min")
    return estimate.scaled(100).text(2 if sign else 1, sign, "" if sign else "%")
