"""All that a later plan must know of an earlier one. It goes by names, since rows may change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Place = tuple[float, float]  # as in `Places`

# Why a visit is history, and no longer counts.
CLOSED, BROKEN_OFF = "closed", "broken off"


class LoggedVisit(NamedTuple):
    """One unit's work at one incident. What an earlier plan does not tell is None."""

    unit: str
    incident: str
    leaves: float
    arrives: float
    ends: float
    covers: Sequence[str] | None = None  # the needs that it helps to meet
    origin: Place | None = None  # a steady drive from here gives the unit's place on the way
    place: Place | None = None  # where the unit is when it ends
    outcome: str | None = None  # of a visit in the history


class LoggedRow(NamedTuple):
    """A unit or an incident, as its table had it."""

    place: Place | None = None
    written: str | None = None  # its name in the table, if that was blank or had to be numbered
    placed_at: float = 0  # the minute at which the unit was at that place
    drives: Mapping[str, float] | None = None  # for want of a place: the minutes to some incidents


@dataclass(frozen=True)
class Log:
    """A plan's visits and their setting."""

    visits: Sequence[LoggedVisit] = ()  # those that count towards the harm
    history: Sequence[LoggedVisit] = ()
    units: Mapping[str, LoggedRow] = field(default_factory=dict)
    incidents: Mapping[str, LoggedRow] = field(default_factory=dict)
    now: float = 0  # when the plan was made
    start: str | None = None  # the clock time of minute 0
    in_degrees: bool | None = None  # None if it has no places
