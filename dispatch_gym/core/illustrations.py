"""What a problem can ask the report to show. Each is plain data, which the report draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dispatch_gym.core.gantt import Chart
from dispatch_gym.core.types import Array


class Distribution(NamedTuple):
    """A cumulative distribution for each policy."""

    heading: str
    samples: Mapping[str, Array]  # by policy
    caption: str
    x_label: str
    y_label: str


class Schedules(NamedTuple):
    """A Gantt chart for each policy, of the same episode."""

    charts: Mapping[str, Chart]


class Replay(NamedTuple):
    """Units driving to calls on a map, in the form that the report's `replay.js` plays."""

    data: dict[str, Any]


Illustration = Distribution | Schedules | Replay
