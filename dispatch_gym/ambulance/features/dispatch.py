"""Numbers that describe the state just after a dispatch.

None depends on how zones or units are numbered, so one network serves them all, and mirror images
of a state look the same. Saved agents depend on each definition: add features, and change none.
"""

import math

import numpy as np

from dispatch_gym.ambulance.features.state import Situation
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import LANES, Lanes, filled, larger, least, load, smaller, total

FLEET_FEATURES = (
    "drive",  # minutes to the call
    "idle_units",
    "busy_minutes",  # expected, over all units
    "idle_remoteness",  # the sum over idle units of the mean drive to a new call
    "remoteness",  # the same over all units, from where they will be free
    # Mean minutes to a new call for the closest, second and third closest unit...
    *(f"idle_cover_{rank}" for rank in (1, 2, 3)),  # ...that is idle
    *(f"cover_now_{rank}" for rank in (1, 2, 3)),  # ...with busy units finishing first
    *(f"cover_soon_{rank}" for rank in (1, 2, 3)),  # ...two calls from now
    *(f"cover_later_{rank}" for rank in (1, 2, 3)),  # ...once all are free
)
QUEUE_FEATURES = (
    "log_waiting",
    "log_occupied",  # zones with a waiting call
    "waiting_job_minutes",  # the mean over waiting calls
    "log_cohesion",  # the mean weighted degree of a waiting call
    "queue_cover",  # mean minutes from a new call to the closest waiting one
    "queue_reach",  # the mean over waiting calls of the earliest arrival of any unit
    "next_drives",  # the mean over units of the drive to the waiting call nearest their job's end
    "hospital_gap",  # minutes from the hospital to the nearest waiting call
    "log_hospital_degree",
    "job_minutes",  # this and the rest are of the zone served
    "demand",
    "nearby_demand",
    "log_left_behind",
    "log_degree",
    "gap",  # minutes to the nearest waiting call
    "rival_arrival",  # the earliest that another unit could be there
    "rival_drive",  # the shortest drive there from another unit's job
)
PAIR_FEATURES = (
    "holds",  # then the others are of the busy unit and the call that it would reach soonest
    "matched",  # it is what `assignment` does
)
FEATURES = np.dtype([(name, "f4") for name in FLEET_FEATURES + QUEUE_FEATURES + PAIR_FEATURES])


@kernel
def describe_fleet(situation: Situation, out: Record) -> None:
    idle = busy_minutes = idle_remoteness = remoteness = 0.0
    for index in range(len(situation.units)):
        unit = situation.units[index]
        own = dot(situation.travel[unit.place], situation.demand)
        idle += unit.idle
        busy_minutes += unit.free_in
        idle_remoteness += unit.idle * own
        remoteness += own
    out.idle_units, out.busy_minutes = idle, busy_minutes
    out.idle_remoteness, out.remoteness = idle_remoteness, remoteness
    soon = 2 * situation.facts[0].call_gap
    out.idle_cover_1, out.idle_cover_2, out.idle_cover_3 = cover(situation, 0.0, True)
    out.cover_now_1, out.cover_now_2, out.cover_now_3 = cover(situation, 0.0, False)
    out.cover_soon_1, out.cover_soon_2, out.cover_soon_3 = cover(situation, soon, False)
    out.cover_later_1, out.cover_later_2, out.cover_later_3 = cover(situation, np.inf, False)


@kernel
def cover(situation: Situation, after: float, only_idle: bool) -> tuple[float, float, float]:
    """Mean minutes for the three closest units to reach a call made so many minutes from now."""
    far = situation.facts[0].far
    mean_1 = mean_2 = mean_3 = filled(np.float32(0))
    for zone in range(0, len(situation.demand), LANES):
        first = second = third = filled(np.float32(far))
        for index in range(len(situation.units)):
            unit = situation.units[index]
            delay = far * (1 - unit.idle) if only_idle else max(unit.free_in - after, 0.0)
            arrival = load(situation.travel[unit.place], zone) + delay
            third = smaller(third, larger(second, arrival))
            second = smaller(second, larger(first, arrival))
            first = smaller(first, arrival)
        demand = load(situation.demand, zone)
        mean_1 = mean_1 + first * demand
        mean_2 = mean_2 + second * demand
        mean_3 = mean_3 + third * demand
    return total(mean_1), total(mean_2), total(mean_3)


@kernel
def describe_queue(situation: Situation, sent: int, zone: int, out: Record) -> None:
    facts, waiting, site = situation.facts[0], situation.waiting, situation.sites[zone]
    calls = occupied = job_minutes = degrees = 0.0
    for slot in range(facts.occupied):
        other = situation.occupied[slot]
        calls += waiting[other]
        occupied += waiting[other] > 0
        job_minutes += waiting[other] * situation.sites[other].job_minutes
        degrees += waiting[other] * dot(situation.closeness[other], waiting)
    out.log_waiting, out.log_occupied = log1p(calls), log1p(occupied)
    out.waiting_job_minutes = job_minutes / max(calls, 1.0)
    out.log_cohesion = log1p(degrees / max(calls, 1.0))
    out.queue_cover = queue_cover(situation)
    out.queue_reach = queue_reach(situation) / max(calls, 1.0)
    out.hospital_gap = gap_to_queue(situation, site.hospital)
    out.log_hospital_degree = log1p(dot(situation.closeness[site.hospital], waiting))

    out.job_minutes, out.nearby_demand = site.job_minutes, site.nearby_demand
    out.demand, out.log_left_behind = situation.demand[zone], log1p(waiting[zone])
    out.log_degree = log1p(dot(situation.closeness[zone], waiting))
    out.gap = gap_to_queue(situation, zone)
    next_drives, rival_arrival, rival_drive = 0.0, facts.far, facts.far
    for index in range(len(situation.units)):
        unit = situation.units[index]
        next_drives += gap_to_queue(situation, unit.place)
        if index != sent:
            rival_drive = min(rival_drive, situation.travel[unit.place, zone])
            rival_arrival = min(rival_arrival, unit.free_in + situation.travel[unit.place, zone])
    out.next_drives = next_drives / len(situation.units)
    out.rival_arrival, out.rival_drive = rival_arrival, rival_drive


@kernel
def gap_to_queue(situation: Situation, place: int) -> float:
    far = filled(np.float32(situation.facts[0].far))
    nearest = far
    for zone in range(0, len(situation.waiting), LANES):
        if_empty = far - far * smaller(load(situation.waiting, zone), 1.0)
        nearest = smaller(nearest, load(situation.travel[place], zone) + if_empty)
    return least(nearest)


@kernel
def queue_cover(situation: Situation) -> float:
    facts, mean = situation.facts[0], filled(np.float32(0))
    for zone in range(0, len(situation.demand), LANES):
        nearest = filled(np.float32(facts.far))
        for slot in range(facts.occupied):
            other = situation.occupied[slot]
            if_empty = facts.far * (situation.waiting[other] == 0)
            nearest = smaller(nearest, load(situation.travel[other], zone) + if_empty)
        mean = mean + nearest * load(situation.demand, zone)
    return total(mean)


@kernel
def queue_reach(situation: Situation) -> float:
    minutes = filled(np.float32(0))
    for zone in range(0, len(situation.waiting), LANES):
        minutes = minutes + earliest_arrival(situation, zone) * load(situation.waiting, zone)
    return total(minutes)


@kernel
def earliest_arrival(situation: Situation, zone: int) -> Lanes:
    earliest = filled(np.float32(np.inf))
    for index in range(len(situation.units)):
        unit = situation.units[index]
        earliest = smaller(earliest, load(situation.travel[unit.place], zone) + unit.free_in)
    return earliest


@kernel
def dot(first: Array, second: Array) -> float:
    products = filled(np.float32(0))
    for start in range(0, len(first), LANES):
        products = products + load(first, start) * load(second, start)
    return total(products)


@kernel
def log1p(count: float) -> float:
    return math.log(np.float32(1.0 + count))
