"""The stations worth weighing for a freed unit, each with the features of the fleet after it.

Saved agents depend on each definition: add features, and change none.
"""

import math
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.observation import flagged, zone_of_unit
from dispatch_gym.ambulance.features.base import CompiledExtractor, FeatureRow, copy_features
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.rules.coverage import busy_fraction
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import (
    DMEXCLP,
    HANDING_OVER,
    IDLE,
    NO_PICK,
    OFF_DUTY,
    TRANSPORTING,
    Rule,
)
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import (
    VECTOR_SIZE,
    Vector,
    broadcast,
    load,
    maximum,
    minimum,
    padded,
    store,
    sum_of,
)

NAMES = (
    "first_guess",  # the late calls that it prevents, as negative minutes
    "gain",  # the fall in the chance that a call is late, with each unit as likely to be busy
    "drive",
    "units_there",
    "idle_units",
    "freed_soon",  # units at a hospital or on the way to one
    "on_duty",
    "call_rate",
    # The chance that a call is late if the closest, second or third closest unit takes it...
    *(f"late_{rank}" for rank in (1, 2, 3)),  # ...with idle units at their stations
    *(f"late_now_{rank}" for rank in (1, 2, 3)),  # ...where they are, and this one halfway
    *(f"late_soon_{rank}" for rank in (1, 2, 3)),  # ...and with those at hospitals too
    "first_in_line",  # the share of calls for which it would be the closest
    "late_alone",  # the chance that a call is late if this unit takes it
    "late_before",  # the same for the closest of the others, where they are
)
SHARED = ("idle_units", "freed_soon", "on_duty", "call_rate", "late_before")
MINUTES_A_LATE_CALL = 30.0
# Three views of where the other units are.
AT_STATIONS, NOW, SOON = range(3)


def redeployment_extractor(
    scenario: Scenario, observation_spec: AmbulanceObservationSpec
) -> CompiledExtractor:
    assert scenario.operations
    operations, travel = scenario.operations, scenario.travel
    curve, hourly, km = operations.late_curve, operations.hourly_demand, operations.km
    shares = hourly / np.maximum(hourly.sum(axis=1, keepdims=True), 1e-12)
    halfway = [np.maximum(km, km[:, zone]).argmin(axis=1) for zone in operations.stations]
    tables = RedeploymentFeatures(
        offsets=observation_spec.offsets,
        units=scenario.units,
        busy_fraction=busy_fraction(scenario, Rule(DMEXCLP)),
        late=padded(np.interp(travel, np.arange(len(curve)), curve), np.float32),
        demand=padded(shares, np.float32),
        rates=hourly.sum(axis=1) / 60,
        stations=operations.stations.astype(np.int64),
        drives=np.ascontiguousarray(travel[:, operations.stations] * operations.return_factor),
        halfway=np.ascontiguousarray(np.column_stack(halfway)),
        ranked=padded(np.zeros((9, scenario.zones)), np.float32),
        costs=np.zeros(len(operations.stations)),
        out=FeatureRow.allocate(NAMES),
    )
    return CompiledExtractor(observation_spec, NAMES, tables, SHARED)


class RedeploymentFeatures(NamedTuple):
    offsets: Array
    units: int
    busy_fraction: float
    late: Array  # [from zone, to zone]: the chance of being late
    demand: Array  # [hour, zone]: shares
    rates: Array  # by hour: calls a minute
    stations: Array  # their zones
    drives: Array  # [from zone, station]
    halfway: Array  # [from zone, station]: a zone
    ranked: Array  # [view × 3 + rank, zone]: the other units' chances of being late
    costs: Array  # by station: the prior policy's
    out: FeatureRow

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        at, out = self.offsets[0], self.out.named[0]
        freed = flagged(row, at.freed_unit, self.units)
        if freed == NO_PICK:
            return 0
        hour = min(max(int(row[at.hour]), 0), 23)
        demand, here = self.demand[hour], zone_of_unit(at, row, freed, len(self.late))
        idle, out.freed_soon, out.on_duty = rank_others(self, at, row, self.units)
        out.idle_units, out.call_rate = idle, self.rates[hour]
        # It stays for about as many calls as there are idle units, and is of less use on the way.
        spell = (idle + 1) / max(self.rates[hour], 1e-6)
        for station in range(len(self.stations)):
            use = math.exp(-self.drives[here, station] / spell) * (idle + 1) * MINUTES_A_LATE_CALL
            self.costs[station] = -gain(self, demand, self.stations[station]) * use
        count = min(MAX_CANDIDATES, len(self.stations))
        for index in range(count):
            actions[index] = station = cheapest(self.costs)
            out.first_guess, self.costs[station] = self.costs[station], np.inf
            out.units_there = row[at.station_units + station]
            describe_station(self, demand, here, station, out)
            copy_features(self.out, features[index])
        return count


@kernel
def cheapest(costs: Array) -> int:
    best = 0
    for index in range(len(costs)):
        best = index if costs[index] < costs[best] else best
    return best


@kernel
def describe_station(
    city: RedeploymentFeatures, demand: Array, here: int, station: int, out: Record
) -> None:
    """The features that depend on the station, for a unit that is now in the zone `here`."""
    zone, halfway = city.stations[station], city.halfway[here, station]
    out.gain, out.drive = gain(city, demand, zone), city.drives[here, station]
    out.late_1, out.late_2, out.late_3 = late_with(city, demand, AT_STATIONS, zone)
    out.late_now_1, out.late_now_2, out.late_now_3 = late_with(city, demand, NOW, halfway)
    out.late_soon_1, out.late_soon_2, out.late_soon_3 = late_with(city, demand, SOON, zone)
    out.first_in_line = out.late_alone = out.late_before = 0.0
    for other in range(len(city.late)):
        out.first_in_line += demand[other] * (city.late[zone, other] < city.ranked[0, other])
        out.late_alone += demand[other] * city.late[zone, other]
        out.late_before += demand[other] * city.ranked[3 * NOW, other]


@kernel
def rank_others(
    city: RedeploymentFeatures, at: Record, row: Array, units: int
) -> tuple[int, int, int]:
    """Fill `ranked`, and count the units that are idle, soon free, and on duty."""
    for ranks in city.ranked:
        for zone in range(len(ranks)):
            ranks[zone] = 1.0
    idle = freed_soon = on_duty = 0
    for unit in range(units):
        status, station = row[at.unit_status + unit], int(row[at.unit_station + unit])
        zone = zone_of_unit(at, row, unit, len(city.late))
        on_duty += status != OFF_DUTY
        if status == IDLE and 0 <= station < len(city.stations):
            idle += 1
            add_unit(city, AT_STATIONS, city.stations[station])
            add_unit(city, NOW, zone)
            add_unit(city, SOON, city.stations[station])
        elif status == TRANSPORTING or status == HANDING_OVER:
            freed_soon += 1
            add_unit(city, SOON, zone)
    return idle, freed_soon, on_duty


@kernel
def add_unit(city: RedeploymentFeatures, view: int, place: int) -> None:
    """Count a unit at that place among the three best for each zone."""
    for zone in range(0, city.ranked.shape[1], VECTOR_SIZE):
        first, second, third = ranks_with(city, view, place, zone)
        store(city.ranked[3 * view], zone, first)
        store(city.ranked[3 * view + 1], zone, second)
        store(city.ranked[3 * view + 2], zone, third)


@kernel
def ranks_with(
    city: RedeploymentFeatures, view: int, place: int, zone: int
) -> tuple[Vector, Vector, Vector]:
    """The three least chances of being late with a unit there, for a vector of zones."""
    chance, first = load(city.late[place], zone), load(city.ranked[3 * view], zone)
    second, third = load(city.ranked[3 * view + 1], zone), load(city.ranked[3 * view + 2], zone)
    return (
        minimum(first, chance),
        minimum(second, maximum(first, chance)),
        minimum(third, maximum(second, chance)),
    )


@kernel
def late_with(
    city: RedeploymentFeatures, demand: Array, view: int, place: int
) -> tuple[float, float, float]:
    """The chance that a call is late if the closest, second or third closest unit takes it."""
    late_1 = late_2 = late_3 = broadcast(np.float32(0))
    for zone in range(0, len(demand), VECTOR_SIZE):
        first, second, third = ranks_with(city, view, place, zone)
        share = load(demand, zone)
        late_1, late_2, late_3 = (
            late_1 + first * share,
            late_2 + second * share,
            late_3 + third * share,
        )
    return sum_of(late_1), sum_of(late_2), sum_of(late_3)


@kernel
def gain(city: RedeploymentFeatures, demand: Array, place: int) -> float:
    """The fall in the chance that a call is late, if a unit is added at that place."""
    busy, fall = np.float32(city.busy_fraction), broadcast(np.float32(0))
    for zone in range(0, len(demand), VECTOR_SIZE):
        first, second, third = ranks_with(city, AT_STATIONS, place, zone)
        chance = (load(city.ranked[2], zone) - third) * busy + load(city.ranked[1], zone) - second
        fall = fall + (chance * busy + load(city.ranked[0], zone) - first) * load(demand, zone)
    return sum_of(fall) * (1 - city.busy_fraction)
