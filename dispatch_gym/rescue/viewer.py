"""A plan as text or as a chart."""

import numpy as np

from dispatch_gym.core.gantt import Bar, Chart
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance

BANDS = 5


def as_text(instance: Instance, visits: list[Visit]) -> str:
    stops: list[list[str]] = [[] for _ in instance.unit_names]
    for visit in visits:
        name = instance.incident_names[visit.incident]
        stops[visit.unit].append(f"{name} ({visit.arrives:.1f}–{visit.ends:.1f})")
    lines = zip(instance.unit_names, stops, strict=True)
    return "\n".join(f"{unit}: {', '.join(own) or 'stays'}" for unit, own in lines)


def as_chart(instance: Instance, visits: list[Visit], title: str) -> Chart:
    bands = [own for own in np.array_split(np.unique(instance.severity), BANDS) if len(own)]
    kinds = [f"severity {own[0]:g}" + f"–{own[-1]:g}" * (len(own) > 1) for own in bands]
    band = np.searchsorted([own[-1] for own in bands], instance.severity)
    labels = [name.removeprefix("incident ") for name in instance.incident_names]
    bars = [
        Bar(v.unit, v.leaves, v.arrives, v.ends, labels[v.incident], int(band[v.incident]))
        for v in visits
    ]
    return Chart(title, instance.unit_names, kinds, bars)
