"""A schedule as a Gantt chart shows it."""

from typing import NamedTuple


class Bar(NamedTuple):
    row: int
    leaves: float  # travelling or waiting from here
    starts: float
    ends: float
    label: str
    kind: int


class Chart(NamedTuple):
    title: str
    rows: list[str]
    kinds: list[str]
    bars: list[Bar]
    now: float | None = None
