"""The report on one or more plans."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from dispatch_gym.planning.refits import coverage
from dispatch_gym.planning.report import sections, wording
from dispatch_gym.planning.report.content import (
    Figure,
    MapSection,
    Option,
    Report,
    StandardSection,
    Table,
)
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.what_if import LATE, MEAN, Answer, WhatIf


def report(found: WhatIf) -> Report:
    """It leads with the plan that has the fewest late calls."""
    city, answers = found.city, sorted(found.answers, key=lambda a: a.weekly_change().mean)
    best, changes = answers[0], [answer for answer in answers if not answer.plan.is_today]
    ground = Ground(city, np.vstack([answer.planned.places for answer in answers]))
    headline, summary = headline_of(best, name_of(best, found)), [summary_of(best)]
    if len(answers) > 1:
        summary.insert(0, f"Of the {len(answers)} plans, it has the fewest late calls.")
    if found.trust.obstacles:
        headline = f"The log of {city.name} cannot answer this."
        summary = [*found.trust.obstacles, "The figures below rest on those gaps."]
    maps = [_map(ground, answer, found) for answer in changes]
    maps.insert(
        len(maps) * (not best.plan.is_today), sections.lateness_map(ground, best.by_zone[0])
    )
    return Report(
        title="What if",
        ground=ground,
        headline=headline,
        summary=summary,
        figures=figures_of(best),
        steps=wording.steps(best.plan, city, best.planned),
        options=[_option(found, answer) for answer in answers] if len(answers) > 1 else [],
        standard=standard_of(found),
        map=maps[0],
        trust=sections.trust(city, found.trust, found.cautions, coverage(found.refits)),
        details=[*_tables(found, changes), *sections.model_tables(city, found.trust)],
        more_maps=maps[1:],
        definitions=found.definitions,
    )


def name_of(answer: Answer, found: WhatIf) -> str:
    """A lone plan needs no name, and one from a file goes by the file's stem if that is enough."""
    names = [other.name for other in found.answers]
    stems = {name: PurePath(name).stem if name.endswith(".toml") else name for name in names}
    if len(names) == 1:
        return "The plan"
    return stems[answer.name] if len(set(stems.values())) == len(names) else answer.name


def headline_of(answer: Answer, name: str) -> str:
    if answer.plan.is_today:
        return f"{name} changes nothing."
    return wording.effect(name, answer.weekly_change())


def summary_of(answer: Answer) -> str:
    today, planned, change = answer.effects[LATE]
    if answer.plan.is_today:
        weekly = wording.calls(today * answer.calls_a_week[0])
        return f"Today {today:.1%} of calls are late, which is {weekly} a week."
    return wording.shares(today, planned, change, answer.weekly_change())


def figures_of(answer: Answer) -> list[Figure]:
    sides = 1 if answer.plan.is_today else 2
    late, minutes = (answer.effects[metric][:2][:sides] for metric in (LATE, MEAN))
    weekly = np.multiply(late, answer.calls_a_week[:sides])
    hours = (f"{hours:,.0f}" for hours in answer.unit_hours[:sides])
    return [*sections.figures(weekly, late, minutes), Figure("Unit-hours a week", *hours)]


def _option(found: WhatIf, answer: Answer) -> Option:
    steps = wording.steps(answer.plan, found.city, answer.planned)
    name = name_of(answer, found)
    return Option(name, [" ".join(steps)], answer.effects[LATE].planned, answer.weekly_change())


def _map(ground: Ground, answer: Answer, found: WhatIf) -> MapSection:
    section = sections.change_map(ground, answer.planned, answer.by_zone, answer.plan.demand)
    return section._replace(
        title=section.title + f": {name_of(answer, found)}" * (len(found.answers) > 1)
    )


def standard_of(found: WhatIf) -> StandardSection:
    changes = [answer for answer in found.answers if not answer.plan.is_today]
    city, first = found.city, found.answers[0]
    if first.scorecard:
        sides = {name_of(a, found): a.scorecard.sides["planned"] for a in changes if a.scorecard}
        today = {"Today's service": first.scorecard.sides["today"]}
        return sections.standard(first.scorecard, {**today, **sides})
    metrics = sections.late_metrics(city)
    late = {"Today's service": [first.effects[metric].today for metric in metrics]}
    for answer in changes:
        late[name_of(answer, found)] = [answer.effects[metric].planned for metric in metrics]
    return sections.own_targets(city, city.by_priority("target").tolist(), late)


def _tables(found: WhatIf, changes: list[Answer]) -> Iterator[Table]:
    note = "Changes in shares are in percentage points. Brackets hold 95% intervals."
    for answer in changes:
        name = name_of(answer, found)
        yield Table(f"{name}: every figure", found.rows(answer), note=note)
        if answer.scorecard:
            yield Table(f"{name}: the standard", answer.scorecard.rows(), text_columns=3)
    if not changes:
        yield Table("Every figure", [row[:2] for row in found.rows(found.answers[0])])
