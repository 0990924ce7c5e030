"""A city: all that is fitted or assumed about its service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array

DAY = 1440
# minute: since midnight of the log's first day. response: as logged, or NaN.
CALL = np.dtype(
    [("minute", "f8"), ("zone", "u2"), ("priority", "u1"), ("transport", "?")]
    + [(name, "f4") for name in ("handling", "turnout", "scene", "handover", "response")]
)


class Provenance(NamedTuple):
    """Where a part of the model comes from."""

    part: str
    source: str  # fitted, given or assumed
    value: str


class Priority(NamedTuple):
    """A drive takes (delay + pace × the minutes of the KWH model) × lognormal luck."""

    name: str
    labels: list[str]  # in the log
    target: float  # minutes
    pace: float = 1.0
    spread: float = 0.25  # the standard deviation of the luck's logarithm
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class City:
    """Zones with calls come first, then a zone for each station, then one for each hospital."""

    name: str
    places: Array  # [zone]: longitude, latitude
    km: Array  # [from zone, to zone]
    demand: Array  # [hour, zone]: calls an hour
    calls: Array  # the log
    streets: Array  # [segment, end]: longitude, latitude; for maps only
    stations: list[str]
    hospitals: list[str]
    station_shares: list[float]  # of the fleet, for home stations
    on_duty: list[int]  # by hour
    priorities: list[Priority]  # the most urgent first
    transport_extra: float  # minutes on top of the drive to the nearest hospital
    reading: LogOptions
    basis: list[Provenance]

    def by_priority(self, name: str) -> Array:
        return np.array([getattr(own, name) for own in self.priorities])

    @property
    def call_zones(self) -> int:
        return len(self.places) - len(self.stations) - len(self.hospitals)

    @property
    def station_zones(self) -> Array:
        return self.call_zones + np.arange(len(self.stations))

    @property
    def hospital_zones(self) -> Array:
        return self.call_zones + len(self.stations) + np.arange(len(self.hospitals))
