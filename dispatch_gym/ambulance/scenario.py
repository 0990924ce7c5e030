"""What the simulator needs to know about a place and its service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatch_gym.compiled import Array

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
    hospitals: Array  # zones; a patient goes to the nearest
    calls: int
    trace: Array | None = None  # records of time, zone, service and transport, in time order
    changes: Changes | None = None  # unannounced: rules and agents plan for the fields above

    @property
    def zones(self) -> int:
        return len(self.demand)

    @property
    def nearest_hospital(self) -> Array:
        return self.hospitals[np.argmin(self.travel[:, self.hospitals], axis=1)]
