"""A city: all that is fitted or assumed about its ambulance service."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.core.types import Array

DAY = 1440  # minutes

# A logged call. Times are in minutes. This record is saved in city.npz, so its names are fixed.
CALL = np.dtype(
    [
        ("minute", "f8"),  # when it was received, since midnight of the log's first day
        ("zone", "u2"),
        ("priority", "u1"),  # an index into `City.priorities`
        ("transport", "?"),  # whether the patient was taken to hospital
        ("handling", "f4"),  # from the call until a unit is assigned
        ("turnout", "f4"),  # from then until the unit sets off
        ("scene", "f4"),  # at the scene
        ("handover", "f4"),  # at the hospital
        ("response", "f4"),  # from the call until the arrival on scene; NaN if not logged
    ]
)

Source = Literal["fitted", "given", "assumed"]


class Provenance(NamedTuple):
    """Where one part of a city's model comes from, and its value in words."""

    part: str
    source: Source
    value: str

    def as_dict(self) -> dict[str, str]:
        """As it is written in city.json and by `--json`."""
        return {"part": self.part, "source": self.source, "value": self.value}


class Priority(NamedTuple):
    """A class of calls, with its response target and how fast units drive to it.

    A drive takes (`delay` + `travel_time_factor` × `roads.median_minutes`) × a noise factor, which
    is lognormal with a median of 1.
    """

    name: str
    labels: list[str]  # what the log calls it
    target: float  # minutes
    travel_time_factor: float = 1.0
    spread: float = 0.25  # the standard deviation of the noise factor's logarithm
    delay: float = 0.0  # minutes


@dataclass(frozen=True, eq=False)
class City:
    """A service's map, demand, fleet and past calls.

    Zones with calls come first, then a zone for each station, then one for each hospital.
    """

    name: str
    places: Array  # [zone]: longitude, latitude
    km: Array  # [from zone, to zone]
    demand: Array  # [hour, zone]: calls an hour
    calls: Array  # the log, as `CALL` records in order of time
    streets: Array  # [segment, end]: longitude, latitude; for maps only
    stations: list[str]
    hospitals: list[str]
    station_shares: list[float]  # each station's share of the units' homes
    on_duty: list[int]  # units, by hour of the day
    priorities: list[Priority]  # the most urgent first
    transport_extra: float  # minutes on top of the drive to the nearest hospital
    log_options: LogOptions  # how its log was read, and so how further logs will be
    provenance: list[Provenance]

    def by_priority(self, name: str) -> Array:
        """One field of `Priority`, such as "target", for each priority."""
        return np.array([getattr(priority, name) for priority in self.priorities])

    @property
    def call_zones(self) -> int:
        """The number of zones that have calls."""
        return len(self.places) - len(self.stations) - len(self.hospitals)

    @property
    def station_zones(self) -> Array:
        """The zone of each station."""
        return self.call_zones + np.arange(len(self.stations))

    @property
    def hospital_zones(self) -> Array:
        """The zone of each hospital."""
        return self.call_zones + len(self.stations) + np.arange(len(self.hospitals))
