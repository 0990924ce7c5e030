"""The parts that every report words in the same way: the standard, the maps, and the trust."""

from collections.abc import Iterable, Mapping, Sequence

from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.io.export import counted, listed
from dispatch_gym.planning.outcomes import by_area
from dispatch_gym.planning.report import shading, wording
from dispatch_gym.planning.report.city_map import map_html
from dispatch_gym.planning.report.content import (
    Figure,
    MapSection,
    StandardSection,
    Table,
    TrustSection,
)
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.scorecard import Scorecard, bare_value
from dispatch_gym.planning.scores import Score, Verdict, overall
from dispatch_gym.planning.trust import Trust, log_size
from dispatch_gym.planning.what_if import LATE

SHOWN_AREAS = 4  # that gain, and that lose
_VERBS = {
    Verdict.MET: "meets it",
    Verdict.NOT_MET: "does not meet it",
    Verdict.TOO_CLOSE: "is too close to call",
    Verdict.NOT_MEASURED: "cannot be measured against it",
}


def standard(card: Scorecard, sides: Mapping[str, Sequence[Score]]) -> StandardSection:
    """`sides` has the scores of today, and of whatever is set beside it."""
    verdicts = (f"{side} {_VERBS[overall(scores)]}." for side, scores in sides.items())
    rows = [["Target", *(cell for side in sides for cell in (side, ""))]]
    for number, target in enumerate(card.standard.targets):
        if card.standard.covers(target).any():
            rows.append([target.title])
            for one in (scores[number] for scores in sides.values()):
                rows[-1] += [bare_value(one), one.verdict.value]
    rule = "A target counts as met, or as not met, only if its whole 95% interval is on that side."
    return StandardSection(
        f"The standard is {card.standard.standard.name}. {' '.join(verdicts)}",
        Table("", rows),
        [*card.standard.sentences(names_flag=False), rule, *card.notes()],
    )


def own_targets(
    city: City, targets: Sequence[float], late: Mapping[str, Sequence[float]]
) -> StandardSection:
    """In place of a standard. `late` has each side's share of late calls, by priority."""
    rows = [["Calls reached in time", *late]]
    for number, (priority, minutes) in enumerate(zip(city.priorities, targets, strict=True)):
        calls = f"Priority {priority.name}" if len(city.priorities) > 1 else "All calls"
        in_time = (f"{1 - shares[number]:.1%}" for shares in late.values())
        rows.append([f"{calls}, within {minutes:g} min", *in_time])
    finding = "No standard was named, so these are the service's own target times."
    return StandardSection(finding, Table("", rows), [])


def late_metrics(city: City) -> list[str]:
    """The key of each priority's share of late calls."""
    return [f"{LATE}_{name}" for name in city.priority_names] if city.priorities[1:] else [LATE]


def figures(
    weekly: Iterable[float], late: Iterable[float], minutes: Iterable[float]
) -> list[Figure]:
    """Each has today's value, and perhaps another after it."""
    return [
        Figure("Late calls a week", *map(wording.calls, weekly)),
        Figure("Share of calls late", *(f"{share:.1%}" for share in late)),
        Figure("Mean response, minutes", *(f"{mean:.1f}" for mean in minutes)),
    ]


def lateness_map(ground: Ground, by_zone: Array) -> MapSection:
    city = ground.city
    late = by_area(city, by_zone)[1]
    worst = late.argmax()
    finding = "No call is late."
    if late[worst]:
        finding = (
            f"The area of {city.stations[worst]} has the most late calls, with "
            f"{late[worst] / sum(late):.0%} of them."
        )
    html = map_html(ground, shading.lateness(ground, by_zone))
    return MapSection("Where calls are late today", finding, html)


def change_map(
    ground: Ground, planned: City, by_zone: Sequence[Array], demand: float = 1.0
) -> MapSection:
    """`by_zone` has today's calls and late calls, and then the plan's."""
    before, after = by_zone
    areas = shading.changed_areas(ground, before, after, demand)
    html = map_html(ground, shading.change(ground, before, after), planned)
    return MapSection("Who gains and who loses", gains_and_losses(areas), html, most_changed(areas))


def gains_and_losses(areas: Sequence[shading.AreaChange]) -> str:
    if not areas:
        return "No station's area clearly gains or loses."
    gain, loss = areas[0], areas[-1]
    gains = f"The area of {gain.name} gains most." if gain.weekly < 0 else "No area clearly gains."
    loses = f"The area of {loss.name} loses most." if loss.weekly > 0 else "No area clearly loses."
    return f"{gains} {loses}"


def most_changed(areas: Sequence[shading.AreaChange]) -> Table | None:
    gaining, losing = [a for a in areas if a.weekly < 0], [a for a in areas if a.weekly > 0]
    rows = [
        [name, f"{today:.1%}", f"{planned:.1%}", wording.more_or_fewer(weekly)]
        for name, today, planned, weekly in gaining[:SHOWN_AREAS] + losing[-SHOWN_AREAS:]
    ]
    header = ["Area", "Late today", "Planned", "Late calls a week"]
    return Table("", [header, *rows]) if rows else None


def trust(city: City, found: Trust, cautions: Sequence[str], coverage: str) -> TrustSection:
    """`coverage` says what the intervals cover."""
    basis = f"It was fitted to {log_size(city)}."
    if found.validation:
        median, _, _, late = found.validation.rows()[:4]
        checks = found.validation.worst()
        basis += (
            f" Playing those calls again, it makes {late.simulated:.1f}% late against "
            f"{late.logged:.1f}% in the log, with a median response of {median.simulated:.1f} "
            f"minutes against {median.logged:.1f}. It agrees with the log on "
            f"{sum(check.agrees for check in checks)} of {counted(len(checks), 'check')}."
        )
    verdict, opening = "good", "The model fits its log well."
    if found.obstacles:
        verdict, opening = "poor", "Do not act on this model's figures."
    elif cautions:
        verdict, opening = "fair", "The model is only a guide."
    notes = [coverage]
    if assumed := [
        part.part.partition(",")[0] for part in city.provenance if part.source == "assumed"
    ]:
        notes.append(f"These parts are assumed, and not fitted: {listed(assumed)}.")
    points = [point.replace("`", "") for point in (*found.obstacles, *cautions)]
    return TrustSection(verdict, f"{opening} {basis}", points, notes)


def model_tables(city: City, found: Trust) -> list[Table]:
    """The detail behind `trust`."""
    parts = [("Part", "Source", "Value"), *city.provenance]
    tables = [Table("What the model is made of", parts, text_columns=3)]
    if found.validation:
        tables.insert(0, Table("The model against its log", found.validation.check_rows(), 3))
    return tables
