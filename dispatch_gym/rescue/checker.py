"""Feasibility and harm, in plain Python. It shares no code with the solvers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dispatch_gym.core.validation import InputError, whole_number
from dispatch_gym.rescue.instance import Instance, read_instance

Routes = Sequence[Sequence[int]]


class Visit(NamedTuple):
    unit: int
    incident: int
    leaves: float
    arrives: float
    ends: float


def check(instance: Any, routes: Routes, leaves: Sequence[Sequence[float]] | None = None) -> float:
    """The harm of a list of incidents for each unit, or an error that says what is wrong.

    Units set off as soon as they can, or at the times in `leaves` if those are later.
    """
    instance = read_instance(instance)
    return harm(instance, visits(instance, routes, leaves))


def visits(
    instance: Instance, routes: Routes, leaves: Sequence[Sequence[float]] | None = None
) -> list[Visit]:
    if len(routes) != len(instance.skills):
        raise InputError(f"A plan needs a route for each of the {len(instance.skills)} units.")
    found = []
    for unit, route in enumerate(routes):
        name, free, drives = instance.unit_names[unit], 0.0, instance.start_travel[unit]
        if len(set(route)) < len(route):
            raise InputError(f"{name!r} visits an incident twice.")
        for position, given in enumerate(route):
            incident = whole_number("An incident", given, 0, len(instance.needs) - 1)
            if not instance.skills[unit] & instance.needs[incident]:
                raise InputError(f"{name!r} cannot help at {instance.incident_names[incident]!r}.")
            left = max(free, instance.reported[incident], leaves[unit][position] if leaves else 0)
            arrives = left + drives[incident]
            free, drives = arrives + instance.processing[unit, incident], instance.travel[incident]
            found.append(Visit(unit, incident, float(left), float(arrives), float(free)))
    return found


def harm(instance: Instance, made: list[Visit]) -> float:
    by_incident: list[list[Visit]] = [[] for _ in instance.needs]
    for visit in made:
        by_incident[visit.incident].append(visit)
    total = 0.0
    for incident, own in enumerate(by_incident):
        name, unmet = instance.incident_names[incident], int(instance.needs[incident])
        if len(own) > unmet.bit_count():
            raise InputError(f"{name!r} gets more units than it has needs.")
        for visit in own:
            unmet &= ~int(instance.skills[visit.unit])
        if unmet:
            raise InputError(f"{name!r} does not get all that it needs.")
        end = max(instance.earlier_end[incident], *(visit.ends for visit in own))
        lateness = max(end - instance.deadline[incident], 0)
        delay = end - instance.reported[incident] + instance.late_factor * lateness
        total += instance.severity[incident] * delay
    return float(total)
