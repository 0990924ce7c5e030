"""The stations worth weighing for a freed unit, each with the features of the fleet after it.

Saved agents depend on each definition: add features, and change none.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.catalogue import Rule
from dispatch_gym.ambulance.dynamics.units import HANDING_OVER, IDLE, OFF_DUTY, TRANSPORTING
from dispatch_gym.ambulance.engine.observation import flagged, zone_of_unit
from dispatch_gym.ambulance.rules.coverage import busy_fraction
from dispatch_gym.ambulance.state import DMEXCLP, NO_PICK
from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.simd import LANES, filled, larger, load, padded, smaller, store, total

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
MINUTES_A_LATE_CALL = 30.0
AT_STATIONS, NOW, SOON = range(3)


class Map(NamedTuple):
    late: Array  # [from zone, to zone]: the chance of being late
    demand: Array  # [hour, zone]: shares
    rates: Array  # by hour: calls a minute
    stations: Array
    drives: Array  # [from zone, station]
    halfway: Array  # [from zone, station]: a zone
    busy: Array  # one number
    ranked: Array  # [view × 3 + rank, zone]: the other units' chances of being late
    costs: Array  # by station


class RedeploymentFeatures(FeatureExtractor):
    names = NAMES

    def __init__(self, env: Any) -> None:
        super().__init__(env.observation_spec)
        scenario = env.scenario
        operations, travel = scenario.operations, scenario.travel
        curve, hourly, km = operations.late_curve, operations.hourly_demand, operations.km
        halfway = [np.maximum(km, km[:, zone]).argmin(axis=1) for zone in operations.stations]
        self._units = scenario.units
        self._map = Map(
            late=padded(np.interp(travel, np.arange(len(curve)), curve), np.float32),
            demand=padded(
                hourly / np.maximum(hourly.sum(axis=1, keepdims=True), 1e-12), np.float32
            ),
            rates=hourly.sum(axis=1) / 60,
            stations=operations.stations.astype(np.int64),
            drives=np.ascontiguousarray(travel[:, operations.stations] * operations.return_pace),
            halfway=np.column_stack(halfway),
            busy=np.array([busy_fraction(scenario, Rule(DMEXCLP))]),
            ranked=padded(np.zeros((9, scenario.zones)), np.float32),
            costs=np.zeros(len(operations.stations)),
        )

    def fill(self, rows: Array, candidates: Candidates) -> None:
        describe_postings(
            tuple(self._map), self.observation_spec.offsets, self._units, rows, *candidates
        )


@jit_entry
def describe_postings(
    parts: tuple[Array, ...],
    offsets: Array,
    units: int,
    rows: Array,
    counts: Array,
    actions: Array,
    features: Array,
) -> None:
    city, at = Map(*parts), offsets[0]
    for index in range(len(rows)):
        row, freed = rows[index], flagged(rows[index], at.freed_unit, units)
        counts[index] = 1 if freed == NO_PICK else min(MAX_CANDIDATES, len(city.stations))
        if freed != NO_PICK:
            describe(city, at, row, units, freed, actions[index, : counts[index]], features[index])


@kernel
def describe(
    city: Map, at: Record, row: Array, units: int, freed: int, actions: Array, features: Array
) -> None:
    hour = min(max(int(row[at.hour]), 0), 23)
    demand, here = city.demand[hour], zone_of_unit(at, row, freed, len(city.late))
    idle, freed_soon, on_duty = rank_others(city, at, row, units)
    # It stays for about as many calls as there are idle units, and is of less use on the way.
    spell = (idle + 1) / max(city.rates[hour], 1e-6)
    for station in range(len(city.stations)):
        use = math.exp(-city.drives[here, station] / spell) * (idle + 1) * MINUTES_A_LATE_CALL
        city.costs[station] = -gain(city, demand, city.stations[station]) * use
    for slot in range(len(actions)):
        station = 0
        for other in range(len(city.costs)):
            station = other if city.costs[other] < city.costs[station] else station
        actions[slot], out, zone = station, features[slot], city.stations[station]
        out[0], out[1] = city.costs[station], gain(city, demand, zone)
        out[2], out[3] = city.drives[here, station], row[at.station_units + station]
        out[4], out[5], out[6], out[7] = idle, freed_soon, on_duty, city.rates[hour]
        out[8], out[9], out[10] = late_with(city, demand, AT_STATIONS, zone)
        out[11], out[12], out[13] = late_with(city, demand, NOW, city.halfway[here, station])
        out[14], out[15], out[16] = late_with(city, demand, SOON, zone)
        out[17] = out[18] = out[19] = 0.0
        for other in range(len(city.late)):
            out[17] += demand[other] * (city.late[zone, other] < city.ranked[0, other])
            out[18] += demand[other] * city.late[zone, other]
            out[19] += demand[other] * city.ranked[3 * NOW, other]
        city.costs[station] = np.inf


@kernel
def rank_others(city: Map, at: Record, row: Array, units: int) -> tuple[int, int, int]:
    """Fill `ranked`, and count the units that are idle, soon free, and on duty."""
    for ranks in city.ranked:
        for zone in range(len(ranks)):
            ranks[zone] = 1.0
    idle = freed_soon = on_duty = 0
    for unit in range(units):
        doing, station = row[at.unit_status + unit], int(row[at.unit_station + unit])
        zone = zone_of_unit(at, row, unit, len(city.late))
        on_duty += doing != OFF_DUTY
        if doing == IDLE and 0 <= station < len(city.stations):
            idle += 1
            add_unit(city, AT_STATIONS, city.stations[station])
            add_unit(city, NOW, zone)
            add_unit(city, SOON, city.stations[station])
        elif doing == TRANSPORTING or doing == HANDING_OVER:
            freed_soon += 1
            add_unit(city, SOON, zone)
    return idle, freed_soon, on_duty


@kernel
def add_unit(city: Map, view: int, place: int) -> None:
    for zone in range(0, city.ranked.shape[1], LANES):
        first, second, third = ranks_with(city, view, place, zone)
        store(city.ranked[3 * view], zone, first)
        store(city.ranked[3 * view + 1], zone, second)
        store(city.ranked[3 * view + 2], zone, third)


@kernel
def ranks_with(city: Map, view: int, place: int, zone: int) -> tuple[Any, Any, Any]:
    own, first = load(city.late[place], zone), load(city.ranked[3 * view], zone)
    second, third = load(city.ranked[3 * view + 1], zone), load(city.ranked[3 * view + 2], zone)
    return (
        smaller(first, own),
        smaller(second, larger(first, own)),
        smaller(third, larger(second, own)),
    )


@kernel
def late_with(city: Map, demand: Array, view: int, place: int) -> tuple[float, float, float]:
    late_1 = late_2 = late_3 = filled(np.float32(0))
    for zone in range(0, len(demand), LANES):
        first, second, third = ranks_with(city, view, place, zone)
        share = load(demand, zone)
        late_1, late_2, late_3 = (
            late_1 + first * share,
            late_2 + second * share,
            late_3 + third * share,
        )
    return total(late_1), total(late_2), total(late_3)


@kernel
def gain(city: Map, demand: Array, place: int) -> float:
    busy, fall = city.busy[0], filled(np.float32(0))
    for zone in range(0, len(demand), LANES):
        first, second, third = ranks_with(city, AT_STATIONS, place, zone)
        own = (load(city.ranked[2], zone) - third) * busy + load(city.ranked[1], zone) - second
        fall = fall + (own * busy + load(city.ranked[0], zone) - first) * load(demand, zone)
    return total(fall) * (1 - busy)
