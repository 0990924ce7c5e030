"""What the lower bound reads of an instance: the least that each drive and visit can take."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import unsigned
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.needs import capability_flags

MAX_INCIDENTS_FOR_DETOURS = 600  # the shortest ways between more would take over a second


class Relaxation(NamedTuple):
    """Times are minutes. A need is a capability here, however many units with it are asked for.

    Python passes it to compiled code as a plain tuple, whose type numba works out much faster.
    """

    offers: Array  # [unit, incident]
    first_need: Array  # [incident], and then the number of needs
    need_incident: Array  # [need]
    need_bit: Array  # [need]: its capability's lowest
    need_units: Array  # [need]: how many different units it takes
    processing: Array  # [unit, incident]
    travel: Array  # [place, incident]; the places are the incidents, the starts, and anywhere
    detours: Array  # the same, by way of at least one other incident
    least_work: Array  # [unit]: what such a detour takes besides its drives
    travel_factor: Array  # [unit]
    available: Array  # [unit]
    soonest_visit_ends: Array  # [unit, incident]: infinite where the unit cannot help
    soonest_ends: Array  # [incident]
    deadline: Array  # [incident]: or its soonest end, if that is later
    late_factor: float
    severity: Array  # [incident]
    least_harm: float  # if every incident had its soonest end


class Roads(NamedTuple):
    """One unit's drives. A drive may be shorter by way of an incident that is not a stop."""

    travel: Array  # [place, incident]; the places are the incidents, the starts, and anywhere
    detours: Array  # the same, by way of other incidents
    travel_factor: float
    least_work: float  # at such an incident
    start: int  # the unit's place at first


@kernel
def roads_of(relaxation: Relaxation, unit: int, least_work: float) -> Roads:
    factor, start = relaxation.travel_factor[unit], len(relaxation.severity) + unit
    return Roads(relaxation.travel, relaxation.detours, factor, least_work, start)


@kernel
def least_drive(roads: Roads, place: int, incident: int) -> float:
    place, incident = unsigned(place), unsigned(incident)
    detour = roads.detours[place, incident] * roads.travel_factor + roads.least_work
    return min(roads.travel[place, incident] * roads.travel_factor, detour)


def relax(instance: Instance) -> Relaxation:
    count, factor = len(instance.needs), instance.travel_factor[:, None]
    between = np.where(np.eye(count, dtype=bool), np.inf, instance.travel)
    travel = np.vstack([between, instance.start_travel / factor, between.min(axis=0)])
    detours = _detours(travel)
    least_work = np.where(instance.able, instance.processing, np.inf).min(axis=1)
    first_drives = np.minimum(
        instance.start_travel, detours[count:-1] * factor + least_work[:, None]
    )
    soonest_arrivals = np.maximum(
        instance.available[:, None] + first_drives,
        instance.reported + np.minimum(instance.start_travel, travel[-1] * factor),
    )
    visit_ends = np.where(instance.able, soonest_arrivals + instance.processing, np.inf)

    needed = capability_flags(instance.needs, instance.capability_count)
    incidents, bits = np.nonzero(needed * np.equal(instance.ranks[: needed.shape[1]], 1))
    names, units, soonest_ends = np.array(instance.need_names), [], instance.earlier_end.copy()
    for incident, bit in zip(incidents, bits, strict=True):
        units.append(needed[incident, names[: needed.shape[1]] == names[bit]].sum())
        ends = visit_ends[instance.offers[:, incident] >> bit & 1 > 0, incident]
        soonest_ends[incident] = max(soonest_ends[incident], np.sort(ends)[units[-1] - 1])
    lateness = np.maximum(soonest_ends - instance.deadline, 0)
    least_minutes = soonest_ends - instance.reported + instance.late_factor * lateness
    return Relaxation(
        offers=instance.offers,
        first_need=np.searchsorted(incidents, np.arange(count + 1)),
        need_incident=np.ascontiguousarray(incidents),
        need_bit=1 << bits,
        need_units=np.array(units),
        processing=np.ascontiguousarray(instance.processing),
        travel=travel,
        detours=detours,
        least_work=least_work,
        travel_factor=instance.travel_factor,
        available=instance.available,
        soonest_visit_ends=visit_ends,
        soonest_ends=soonest_ends,
        deadline=np.maximum(instance.deadline, soonest_ends),
        late_factor=float(instance.late_factor),
        severity=instance.severity,
        least_harm=float(instance.severity @ least_minutes),
    )


def _detours(travel: Array) -> Array:
    """The shortest ways with at least two drives, by Floyd and Warshall's method, or less."""
    if travel.shape[1] > MAX_INCIDENTS_FOR_DETOURS:
        return travel.min(axis=1, keepdims=True) + travel[-1]
    shortest, detours = travel.copy(), np.full(travel.shape, np.inf)
    for incident in range(travel.shape[1]):
        np.minimum(detours, shortest[:, incident, None] + shortest[incident], out=detours)
        np.fill_diagonal(detours, np.inf)
        np.minimum(shortest, detours, out=shortest)
    return detours
