"""A plan's visits as a table or as a Gantt chart."""

import numpy as np

from dispatch_gym.core.gantt import Bar, Chart
from dispatch_gym.io import export
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance

SEVERITY_BANDS = 5  # the most colours in a chart


def as_text(instance: Instance, visits: list[Visit], sentence: str, note: str = "") -> str:
    """Write a table with a row for each visit, between a leading sentence and a note."""
    routes: list[list[list[str]]] = [[] for _ in instance.unit_names]
    for visit in visits:
        name = instance.incident_names[visit.incident]
        routes[visit.unit].append([name, f"{visit.arrives:,.1f}", f"{visit.ends:,.1f}"])
    rows = [["unit", "incident", "arrives (min)", "ends (min)"]]
    for unit, route in zip(instance.unit_names, routes, strict=True):
        first, *later = route or [["(stays)", "", ""]]
        rows += [[unit, *first], *(["", *cells] for cells in later)]
    return export.finding(sentence, rows, text_columns=2, note=note)


def as_chart(instance: Instance, visits: list[Visit], title: str) -> Chart:
    """Chart each unit's visits on a row, coloured by severity."""
    severities = np.unique(instance.severity)
    bands = np.array_split(severities, min(SEVERITY_BANDS, len(severities)))
    legend = [
        f"severity {band[0]:g}–{band[-1]:g}" if len(band) > 1 else f"severity {band[0]:g}"
        for band in bands
    ]
    band_of = np.searchsorted([band[-1] for band in bands], instance.severity).tolist()
    labels = [name.removeprefix("incident ") for name in instance.incident_names]
    bars = [
        Bar(unit, leaves, arrives, ends, labels[incident], band_of[incident])
        for unit, incident, leaves, arrives, ends in visits
    ]
    return Chart(title, instance.unit_names, legend, bars)
