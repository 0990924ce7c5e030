"""A schedule as a Gantt chart shows it."""

from typing import NamedTuple


class Bar(NamedTuple):
    """One piece of work, on the row of whoever does it."""

    row: int  # an index into the chart's rows
    leaves: float  # when the travelling or waiting before the work begins
    starts: float
    ends: float
    label: str
    kind: int  # an index into the chart's kinds


class Chart(NamedTuple):
    """Bars on named rows, along a time axis."""

    title: str
    rows: list[str]
    kinds: list[str]  # the legend: each kind of bar has a colour
    bars: list[Bar]
    now: float | None = None  # marked with a line
    time_label: str = "Minutes"
