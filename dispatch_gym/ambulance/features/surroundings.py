"""What lies around the two ends of a dispatch: other units, demand, and waiting calls.

Distances count in proportion to the scenario's own, so these mean the same on any map. Saved
generalists depend on each definition: add measures, and change none.
"""

import math
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.features.dispatch import cover, log1p
from dispatch_gym.ambulance.features.snapshot import Snapshot
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import record
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import VECTOR_SIZE, broadcast, load, maximum, minimum, padded, sum_of

PAPERS_DISTANCE = 3.2  # the mean drive between calls on the uniform 5 × 5 grid
# Each is a radius in minutes, at which a neighbour counts about 30%.
RADII = record(
    step="f4",  # what one minute is on the papers' grid
    near="f4",  # about the distance between units that are spread out
    far="f4",  # the mean drive between calls
)
# What a zone has around it. Demand is in units: the share of the fleet that it would be due.
ZONE_DEMAND = record(log_demand="f4", near="f4", far="f4", even_near="f4", to_hospital="f4")
ORIGIN_MEASURES = (
    "origin_units_near",
    "origin_units_far",
    "origin_log_demand",
    "origin_demand_near",
    "origin_demand_far",
    "origin_even_near",
    "origin_to_hospital",
)
SCENE_MEASURES = (
    "even_cover",  # `cover_later_1` of the even demand, which stands for the long run
    "scene_units_near",
    "scene_units_far",
    "scene_log_demand",
    "scene_even_near",
)
NEIGHBOUR_MEASURES = (
    "log_neighbours",  # the waiting calls within a few steps
    "log_own_neighbours",  # those of them that no other unit is better placed for
    "log_own_degree",  # the same of the weighted degree
)


class Surroundings(NamedTuple):
    radii: Array  # one record
    zones: Array
    even: Snapshot  # with the square root of the demand in place of the demand

    @classmethod
    def allocate(cls, scenario: Scenario, snapshot: Snapshot) -> "Surroundings":
        """`even` shares the snapshot's units, so it follows that."""
        distance, demand, units = typical_distance(scenario), scenario.demand, scenario.units
        radii = distance / PAPERS_DISTANCE, distance / math.sqrt(units), distance
        near, far = (np.maximum(1 - scenario.travel / (3 * r), 0) ** 3 for r in radii[1:])
        even = np.sqrt(demand) / np.sqrt(demand).sum()
        zones = np.zeros(scenario.zones, ZONE_DEMAND)
        zones["log_demand"] = np.log(scenario.zones * demand + 0.1)
        zones["near"], zones["far"] = units * near @ demand, units * far @ demand
        zones["even_near"], zones["to_hospital"] = units * near @ even, scenario.to_hospital
        return cls(np.array([radii], RADII), zones, snapshot._replace(demand=padded(even, "f4")))


def typical_distance(scenario: Scenario) -> float:
    """The mean drive between calls, or one minute where they nearly all share a zone."""
    return max(scenario.mean_distance, 1.0)


@kernel
def describe_origin(around: Surroundings, sent: int, zone: int, out: Record) -> None:
    """Write ORIGIN_MEASURES, of the zone that the unit `sent` leaves."""
    site = around.zones[zone]
    out.origin_units_near, out.origin_units_far = units_around(around, sent, zone)
    out.origin_log_demand, out.origin_to_hospital = site.log_demand, site.to_hospital
    out.origin_demand_near, out.origin_demand_far = site.near, site.far
    out.origin_even_near = site.even_near


@kernel
def describe_scene(around: Surroundings, sent: int, zone: int, out: Record) -> None:
    """Write SCENE_MEASURES, once the unit `sent` has left for the zone."""
    site = around.zones[zone]
    out.even_cover = cover(around.even, np.inf, False)[0]
    out.scene_units_near, out.scene_units_far = units_around(around, sent, zone)
    out.scene_log_demand, out.scene_even_near = site.log_demand, site.even_near


@kernel
def units_around(around: Surroundings, sent: int, zone: int) -> tuple[float, float]:
    """How many other units will be free within the near radius, and within the far one."""
    snapshot, radii = around.even, around.radii[0]
    near = far = 0.0
    for index in range(len(snapshot.units)):
        unit = snapshot.units[index]
        third, counts = snapshot.travel[unit.place, zone] / 3, (index != sent) * unit.in_service
        near += counts * max(1 - third / radii.near, 0.0) ** 3
        far += counts * max(1 - third / radii.far, 0.0) ** 3
    return near, far


@kernel
def describe_neighbours(around: Surroundings, sent: int, zone: int, out: Record) -> None:
    """Write NEIGHBOUR_MEASURES, once the unit `sent` has left for the zone."""
    snapshot, step = around.even, around.radii[0].step
    own, zero, one = snapshot.units[sent], np.float32(0), np.float32(1)
    neighbours = own_neighbours = own_degree = broadcast(zero)
    for start in range(0, len(snapshot.waiting), VECTOR_SIZE):
        rival = broadcast(np.float32(2 * snapshot.summary[0].far))
        for index in range(len(snapshot.units)):
            unit = snapshot.units[index]
            if index != sent:  # a later start counts half, as other calls may come between
                handicap = np.float32((unit.free_in - own.free_in) / 2)
                rival = minimum(rival, load(snapshot.travel[unit.place], start) + handicap)
        lead = (rival - load(snapshot.travel[own.place], start)) * np.float32(0.25 / step)
        claim = minimum(maximum(lead + np.float32(0.5), zero), one)
        root = maximum(load(snapshot.travel[zone], start) * np.float32(-1 / (3 * step)) + one, zero)
        waiting = load(snapshot.waiting, start)
        nearby = root * root * root * waiting
        neighbours, own_neighbours = neighbours + nearby, own_neighbours + claim * nearby
        own_degree = own_degree + claim * waiting * load(snapshot.closeness[zone], start)
    out.log_neighbours = log1p(sum_of(neighbours))
    out.log_own_neighbours = log1p(sum_of(own_neighbours))
    out.log_own_degree = log1p(sum_of(own_degree))
