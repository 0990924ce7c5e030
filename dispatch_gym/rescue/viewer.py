"""A plan's visits as a table or as a Gantt chart."""

from collections.abc import Callable, Sequence

import numpy as np

from dispatch_gym.core.gantt import Bar, Chart
from dispatch_gym.io import export
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.log import LoggedVisit

SEVERITY_BANDS = 5  # the most colours in a chart


def as_text(
    instance: Instance,
    visits: list[Visit],
    sentence: str,
    note: str = "",
    others: Sequence[LoggedVisit] = (),
    clock: Callable[[float], str] | None = None,
) -> str:
    """Write a table with a row for each visit, between a leading sentence and a note.

    `others` are visits of units that have left. `clock` gives the time of day at a minute.
    """
    units, numbers = _units(instance, others)
    timed = [(v.unit, instance.incident_names[v.incident], v.arrives, v.ends) for v in visits]
    timed += [(numbers[v.unit], v.incident, v.arrives, v.ends) for v in others]
    routes: list[list[list[str]]] = [[] for _ in units]
    for unit, name, *minutes in timed:
        times = map(clock, minutes) if clock else ()
        routes[unit].append([name, *(f"{minute:,.1f}" for minute in minutes), *times])
    header = ["unit", "incident", "arrives (min)", "ends (min)"]
    rows = [[*header, "arrives at", "ends at"] if clock else header]
    for label, route in zip(units, routes, strict=True):
        first, *later = route or [["(stays)"] + [""] * (len(rows[0]) - 2)]
        rows += [[label, *first], *(["", *cells] for cells in later)]
    return export.finding(sentence, rows, text_columns=2, note=note)


def as_chart(
    instance: Instance, visits: list[Visit], title: str, others: Sequence[LoggedVisit] = ()
) -> Chart:
    """Chart each unit's visits on a row, coloured by severity.

    `others` are visits of units that have left, and visits that are history.
    """
    legend = ["closed or broken off"] * any(visit.outcome for visit in others)
    severities, first_band = np.unique(instance.severity), len(legend)
    bands = np.array_split(severities, min(SEVERITY_BANDS - first_band, len(severities)))
    legend += [
        f"severity {band[0]:g}–{band[-1]:g}" if len(band) > 1 else f"severity {band[0]:g}"
        for band in bands
    ]
    tops = [band[-1] for band in bands]
    band_of = (first_band + np.searchsorted(tops, instance.severity)).tolist()
    labels = [name.removeprefix("incident ") for name in instance.incident_names]
    bars = [
        Bar(unit, leaves, arrives, ends, labels[incident], band_of[incident])
        for unit, incident, leaves, arrives, ends in visits
    ]
    units, numbers = _units(instance, others)
    for visit in others:
        kind = 0 if visit.outcome else band_of[instance.incident_names.index(visit.incident)]
        label = visit.incident.removeprefix("incident ")
        bars.append(Bar(numbers[visit.unit], visit.leaves, visit.arrives, visit.ends, label, kind))
    return Chart(title, units, legend, bars)


def _units(instance: Instance, others: Sequence[LoggedVisit]) -> tuple[list[str], dict[str, int]]:
    """A label for each unit, with those that have left at the end, and each name's row."""
    names = instance.unit_names
    gone = list(dict.fromkeys(visit.unit for visit in others if visit.unit not in names))
    numbers = {name: row for row, name in enumerate([*names, *gone])}
    return [*names, *(f"{name} (left)" for name in gone)], numbers
