"""The report on a comparison of policies and fleets."""

from collections.abc import Callable

from dispatch_gym.core.illustrations import Replay
from dispatch_gym.core.settings import name_in
from dispatch_gym.evaluation import statistics
from dispatch_gym.io.export import counted
from dispatch_gym.planning.compare import Alternative, Comparison
from dispatch_gym.planning.report import sections, wording
from dispatch_gym.planning.report.content import Figure, Option, Report, StandardSection, Table
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.trust import trust_in
from dispatch_gym.planning.what_if import LATE, MEAN

ALIKE = 0.05  # of today's late calls: a smaller difference does not matter, however sure it is
COVERAGE = (
    "The 95% intervals cover chance in the simulation only. They do not cover the fit, or what the "
    "model leaves out."
)
_DISPATCH = {
    "closest": "",
    "assignment": "matching all units to all waiting calls at once",
    "centrality": "taking first the calls that have others near them",
    "preparedness": "sending the unit whose loss leaves the best cover",
    "composite": "sometimes sending a farther unit to keep cover",
}
_STATIONS = {
    "home": "",
    "mexclp": "giving units new fixed homes",
    "dmexclp": "sending each freed unit to where it adds most cover",
    "compliance": "posting free units by a compliance table",
}

Group = list[Alternative]


def report(found: Comparison) -> Report:
    """It leads with the simplest of the policies that do best with today's fleet."""
    city, today, result = found.city, found.reference, found.result
    ground, groups, trust = Ground(city), grouped(found), trust_in(found.fitted)
    best, *as_good = min((g for g in groups if g[0].units == today.units), key=_late_of(found))
    weekly = found.calls_a_week()
    change = result.difference(best.label, LATE)
    if not change.high < 0:
        best = today
    late = [result.mean(one.label, LATE) for one in (today, best)]
    headline = f"No other way of working would clearly cut late calls by {ALIKE:.0%} or more."
    summary = [
        f"Today {late[0]:.1%} of calls are late, or {wording.calls(late[0] * weekly)} a week."
    ]
    by_zone = [found.by_zone(today)]
    maps = [sections.lateness_map(ground, by_zone[0])]
    if best != today:
        headline = wording.effect(_capital(in_words(best)), change.scaled(weekly))
        summary = [wording.shares(late[0], late[1], change, change.scaled(weekly))]
        summary.append("It needs no more units.")
        if as_good:
            summary.append(f"{_capital(_others(len(as_good)))} about as well.")
        maps.insert(0, sections.change_map(ground, city, [*by_zone, found.by_zone(best)]))
    if trust.obstacles:
        headline, summary = f"The log of {city.name} cannot answer this.", list(trust.obstacles)
    if result.env_kwargs.keys() - {"city"}:
        summary.append(f"“Today” is as it was played: {result.title()}.")
    shown = [today] if best == today else [today, best]
    runners = {one.label: result.runners[one.label] for one in shown}
    illustrations = result.problem.illustrations(runners, range(result.seed, result.seed + 1))
    return Report(
        title="Ways of working compared",
        ground=ground,
        headline=headline,
        summary=summary,
        figures=_figures(found, shown, weekly),
        steps=[],
        options=[_option(found, group, weekly) for group in groups],
        standard=_standard(found, shown),
        map=maps[0],
        trust=sections.trust(found.fitted, trust, trust.cautions, COVERAGE),
        details=[*_tables(found, groups), *sections.model_tables(city, trust)],
        more_maps=maps[1:],
        replay=next((one for one in illustrations if isinstance(one, Replay)), None),
    )


def grouped(found: Comparison) -> list[Group]:
    """For each fleet, the policies that do not differ from today's, or from the best of the rest.

    Today's fleet comes first, and in each group the policy that changes least.
    """
    result, groups = found.result, []

    def are_alike(one: Alternative, other: Alternative) -> bool:
        mean, low, high = statistics.difference(
            *(result.values(a.label, LATE) for a in (one, other))
        )
        return abs(mean) < ALIKE * result.mean(found.reference.label, LATE) or not (
            low > 0 or high < 0
        )

    for units in dict.fromkeys(one.units for one in found.alternatives):
        plain, *others = (one for one in found.alternatives if one.units == units)
        left, of_fleet = [plain, *sorted(others, key=lambda a: result.mean(a.label, LATE))], []
        while left:
            group = [left[0], *(one for one in left[1:] if are_alike(one, left[0]))]
            of_fleet.append(sorted(group, key=lambda one: len(_changes(one))))
            left = [one for one in left if one not in group]
        groups += sorted(of_fleet, key=_late_of(found))
    return groups


def in_words(alternative: Alternative) -> str:
    """Its way of working, as the subject of a sentence."""
    return ", and ".join(_changes(alternative)) or "working as today"


def _changes(alternative: Alternative) -> list[str]:
    dispatch, station = (name_in(rule) for rule in alternative.rules)
    family = "composite" if dispatch.startswith("composite-") else dispatch
    said = (
        _STATIONS.get(station, f"posting free units by “{station}”"),
        _DISPATCH.get(family, f"dispatching by “{dispatch}”"),
    )
    return list(filter(None, said))


def _option(found: Comparison, group: Group, weekly: float) -> Option:
    first, more = group[0], group[0].units - found.reference.units
    fleet = (
        counted(abs(more), f"{'more' if more > 0 else 'fewer'} unit") if more else "today's units"
    )
    return Option(
        _capital(in_words(first)),
        [f"{_capital(_others(len(group) - 1))} about as well."] if group[1:] else [],
        found.result.mean(first.label, LATE),
        found.result.difference(first.label, LATE).scaled(weekly),
        heading=f"With {fleet}",
        is_today=first == found.reference,
    )


def _figures(found: Comparison, shown: Group, weekly: float) -> list[Figure]:
    late, minutes = ([found.result.mean(a.label, metric) for a in shown] for metric in (LATE, MEAN))
    figures = sections.figures((share * weekly for share in late), late, minutes)
    return [*figures, Figure("Units at the peak", str(found.reference.units))]


def _standard(found: Comparison, shown: Group) -> StandardSection:
    sides = dict(zip(("Today's service", "The new way"), shown, strict=False))
    if card := found.scorecard:
        return sections.standard(card, {side: card.sides[a.label] for side, a in sides.items()})
    metrics = sections.late_metrics(found.city)
    late = {side: [found.result.mean(a.label, m) for m in metrics] for side, a in sides.items()}
    return sections.own_targets(found.city, found.targets, late)


def _tables(found: Comparison, groups: list[Group]) -> list[Table]:
    (header, *rows), numbers = found.rows(), {}
    for number, group in enumerate(groups, 1):
        numbers.update({one.label: number for one in group})
    rows[1:] = sorted(rows[1:], key=lambda row: numbers[row[0]])  # the key needs today's first
    rows = [[str(numbers[row[0]]), *row] for row in rows]
    note = (
        "Each group is one line of the chart above. Policies share a group if their difference is "
        f"not clear, or is under {ALIKE:.0%} of today's late calls. {found.key()}"
    )
    tables = [Table("Every policy", [["group", *header], *rows], 2, note)]
    if found.scorecard:
        tables.append(Table("Every policy on the standard", found.scorecard.rows(), 3))
    return tables


def _late_of(found: Comparison) -> Callable[[Group], float]:
    return lambda group: min(found.result.mean(one.label, LATE) for one in group)


def _others(count: int) -> str:
    return "1 other policy does" if count == 1 else f"{count} other policies do"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
