"""What the simulator needs to know about a place and its service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array

MAX_CALLS = 5_000_000
MAX_UNITS = 1_000
MAX_MINUTES = 1_000_000_000


class Phase(NamedTuple):
    demand: Array
    call_rate: float
    units: int  # in service


class Changes(NamedTuple):
    phases: tuple[Phase, ...]  # the first is the scenario's own
    starts: tuple[int, ...] = (0,)  # on a schedule: each phase's first call
    every: float = 0.0  # at random: the mean calls between changes


class Priorities(NamedTuple):
    """The most urgent first."""

    names: tuple[str, ...]
    targets: tuple[float, ...]  # a call is late after so many minutes


class Operations(NamedTuple):
    """A service with stations and shifts. Minute 0 is midnight."""

    stations: Array  # their zones
    homes: Array  # each unit's station
    on_duty: Array  # by hour of the day: the first so many units
    hourly_demand: Array  # [hour, zone]: calls an hour
    km: Array  # [from zone, to zone], which traces the way back to a station
    return_pace: float
    turnout_mean: float
    handover_mean: float
    transport_extra: float  # minutes on top of the drive to hospital
    radius: float  # the drive that typically meets the most urgent target
    late_curve: Array  # the share of calls that are late after a drive of 0, 1, 2, ... minutes
    other_rule: Any  # for the decision that the agent does not make: stations, or dispatching


@dataclass(frozen=True, eq=False)
class Scenario:
    """Zones, travel times, demand, a fleet and hospitals. Times are minutes."""

    travel: Array  # [from zone, to zone], by the fastest route
    demand: Array  # each zone's share of the calls
    call_rate: float  # calls a minute, over all zones
    units: int
    start: Array | None  # each unit's first zone; None draws them
    service_mean: float
    hospital_prob: float
    hospitals: Array  # zones; a patient goes to the nearest, and with none the unit stays
    calls: int  # in an episode, or the most that `source` can give
    trace: Array | None = None  # records of time, zone, service and transport, in time order
    changes: Changes | None = None  # unannounced: rules and agents plan for the fields above
    priorities: Priorities | None = None
    operations: Operations | None = None
    # Fills in an episode's calls and their details, and returns how many there are.
    source: Callable[[np.random.Generator, Array, Array], int] | None = None

    @property
    def zones(self) -> int:
        return len(self.demand)

    @property
    def nearest_hospital(self) -> Array:
        if not len(self.hospitals):
            return np.arange(self.zones)
        return self.hospitals[np.argmin(self.travel[:, self.hospitals], axis=1)]

    @property
    def to_hospital(self) -> Array:
        extra = self.operations.transport_extra if self.operations else 0.0
        return self.travel[np.arange(self.zones), self.nearest_hospital] + extra

    @property
    def job_minutes(self) -> Array:
        """By zone: the mean time from reaching the scene to being free."""
        handover = self.operations.handover_mean if self.operations else 0.0
        return self.service_mean + self.hospital_prob * (self.to_hospital + handover)
