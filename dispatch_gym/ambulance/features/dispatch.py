"""The features of the state just after a dispatch.

None depends on how zones or units are numbered, so one network serves them all, and mirror images
of a state look the same. Saved agents depend on each definition: add features, and change none.
"""

import math

import numpy as np

from dispatch_gym.ambulance.features.snapshot import Snapshot
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import (
    VECTOR_SIZE,
    Vector,
    broadcast,
    load,
    maximum,
    min_of,
    minimum,
    sum_of,
)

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


@kernel
def describe_fleet(snapshot: Snapshot, out: Record) -> None:
    """Write FLEET_FEATURES, but for the drive."""
    idle = busy_minutes = idle_remoteness = remoteness = 0.0
    for index in range(len(snapshot.units)):
        unit = snapshot.units[index]
        mean_drive = dot(snapshot.travel[unit.place], snapshot.demand)
        idle += unit.idle
        busy_minutes += unit.free_in
        idle_remoteness += unit.idle * mean_drive
        remoteness += mean_drive
    out.idle_units, out.busy_minutes = idle, busy_minutes
    out.idle_remoteness, out.remoteness = idle_remoteness, remoteness
    soon = 2 * snapshot.summary[0].call_gap
    out.idle_cover_1, out.idle_cover_2, out.idle_cover_3 = cover(snapshot, 0.0, True)
    out.cover_now_1, out.cover_now_2, out.cover_now_3 = cover(snapshot, 0.0, False)
    out.cover_soon_1, out.cover_soon_2, out.cover_soon_3 = cover(snapshot, soon, False)
    out.cover_later_1, out.cover_later_2, out.cover_later_3 = cover(snapshot, np.inf, False)


@kernel
def cover(snapshot: Snapshot, after: float, only_idle: bool) -> tuple[float, float, float]:
    """Mean minutes for the three closest units to reach a call made so many minutes from now."""
    far = snapshot.summary[0].far
    mean_1 = mean_2 = mean_3 = broadcast(np.float32(0))
    for zone in range(0, len(snapshot.demand), VECTOR_SIZE):
        first = second = third = broadcast(np.float32(far))
        for index in range(len(snapshot.units)):
            unit = snapshot.units[index]
            delay = far * (1 - unit.idle) if only_idle else max(unit.free_in - after, 0.0)
            arrival = load(snapshot.travel[unit.place], zone) + np.float32(delay)
            third = minimum(third, maximum(second, arrival))
            second = minimum(second, maximum(first, arrival))
            first = minimum(first, arrival)
        demand = load(snapshot.demand, zone)
        mean_1 = mean_1 + first * demand
        mean_2 = mean_2 + second * demand
        mean_3 = mean_3 + third * demand
    return sum_of(mean_1), sum_of(mean_2), sum_of(mean_3)


@kernel
def describe_queue(snapshot: Snapshot, sent: int, zone: int, out: Record) -> None:
    """Write QUEUE_FEATURES, once the unit `sent` has left for the zone."""
    summary, waiting, site = snapshot.summary[0], snapshot.waiting, snapshot.sites[zone]
    calls = occupied = job_minutes = degrees = 0.0
    for slot in range(summary.occupied):
        other = snapshot.occupied[slot]
        calls += waiting[other]
        occupied += waiting[other] > 0
        job_minutes += waiting[other] * snapshot.sites[other].job_minutes
        degrees += waiting[other] * dot(snapshot.closeness[other], waiting)
    out.log_waiting, out.log_occupied = log1p(calls), log1p(occupied)
    out.waiting_job_minutes = job_minutes / max(calls, 1.0)
    out.log_cohesion = log1p(degrees / max(calls, 1.0))
    out.queue_cover = queue_cover(snapshot)
    out.queue_reach = queue_reach(snapshot) / max(calls, 1.0)
    out.hospital_gap = gap_to_queue(snapshot, site.hospital)
    out.log_hospital_degree = log1p(dot(snapshot.closeness[site.hospital], waiting))

    out.job_minutes, out.nearby_demand = site.job_minutes, site.nearby_demand
    out.demand, out.log_left_behind = snapshot.demand[zone], log1p(waiting[zone])
    out.log_degree = log1p(dot(snapshot.closeness[zone], waiting))
    out.gap = gap_to_queue(snapshot, zone)
    next_drives, rival_arrival, rival_drive = 0.0, summary.far, summary.far
    for index in range(len(snapshot.units)):
        unit = snapshot.units[index]
        next_drives += gap_to_queue(snapshot, unit.place)
        if index != sent:
            rival_drive = min(rival_drive, snapshot.travel[unit.place, zone])
            rival_arrival = min(rival_arrival, unit.free_in + snapshot.travel[unit.place, zone])
    out.next_drives = next_drives / len(snapshot.units)
    out.rival_arrival, out.rival_drive = rival_arrival, rival_drive


@kernel
def gap_to_queue(snapshot: Snapshot, place: int) -> float:
    """Minutes from a place to the nearest waiting call."""
    far = broadcast(np.float32(snapshot.summary[0].far))
    nearest = far
    for zone in range(0, len(snapshot.waiting), VECTOR_SIZE):
        if_empty = far - far * minimum(load(snapshot.waiting, zone), np.float32(1))
        nearest = minimum(nearest, load(snapshot.travel[place], zone) + if_empty)
    return min_of(nearest)


@kernel
def queue_cover(snapshot: Snapshot) -> float:
    """Mean minutes from a new call to the closest waiting one."""
    summary, mean = snapshot.summary[0], broadcast(np.float32(0))
    for zone in range(0, len(snapshot.demand), VECTOR_SIZE):
        nearest = broadcast(np.float32(summary.far))
        for slot in range(summary.occupied):
            other = snapshot.occupied[slot]
            if_empty = np.float32(summary.far * (snapshot.waiting[other] == 0))
            nearest = minimum(nearest, load(snapshot.travel[other], zone) + if_empty)
        mean = mean + nearest * load(snapshot.demand, zone)
    return sum_of(mean)


@kernel
def queue_reach(snapshot: Snapshot) -> float:
    """The sum over waiting calls of the earliest arrival of any unit."""
    minutes = broadcast(np.float32(0))
    for zone in range(0, len(snapshot.waiting), VECTOR_SIZE):
        minutes = minutes + earliest_arrival(snapshot, zone) * load(snapshot.waiting, zone)
    return sum_of(minutes)


@kernel
def earliest_arrival(snapshot: Snapshot, zone: int) -> Vector:
    """Minutes until any unit could be there, for a vector of zones from this one."""
    earliest = broadcast(np.float32(np.inf))
    for index in range(len(snapshot.units)):
        unit = snapshot.units[index]
        earliest = minimum(earliest, load(snapshot.travel[unit.place], zone) + unit.free_in)
    return earliest


@kernel
def dot(first: Array, second: Array) -> float:
    products = broadcast(np.float32(0))
    for start in range(0, len(first), VECTOR_SIZE):
        products = products + load(first, start) * load(second, start)
    return sum_of(products)


@kernel
def log1p(count: float) -> float:
    return math.log(np.float32(1.0 + count))
