"""A plan's feasibility and harm, worked out in plain Python that no solver shares."""

from collections.abc import Sequence
from typing import NamedTuple

from dispatch_gym.core.validation import InputError, whole_number
from dispatch_gym.rescue.instance import Instance, InstanceLike, read_instance

Routes = Sequence[Sequence[int]]  # [unit][position]: an incident
Departures = Sequence[Sequence[float]]  # [unit][position]: a minute


class Visit(NamedTuple):
    """One unit's work at one incident. Times are minutes from the plan's start."""

    unit: int
    incident: int
    leaves: float
    arrives: float
    ends: float


def check(instance: InstanceLike, routes: Routes, leaves: Departures | None = None) -> float:
    """Check that a plan is feasible, and work out its harm.

    Args:
        instance: A dict, or the path of a JSON file, as for `solve`.
        routes: For each unit, the numbers of the incidents that it visits, in order.
        leaves: For each of those visits, the earliest minute at which the unit sets off. By default
            it sets off as soon as it can.

    Returns:
        The harm, in severity × minutes.

    Raises:
        InputError: If the plan is not feasible. The message names the unit or incident at fault.

    Example:
        >>> harm = check("instance.json", [[0, 1], [1]])
    """
    instance = read_instance(instance)
    return total_harm(instance, timed_visits(instance, routes, leaves))


def timed_visits(
    instance: Instance, routes: Routes, leaves: Departures | None = None
) -> list[Visit]:
    """Work out when each visit happens, and refuse one that its unit cannot make."""
    unit_count = len(instance.capabilities)
    if len(routes) != unit_count:
        raise InputError(f"A plan needs a route for each of the {unit_count} units.")
    visits = []
    for unit, route in enumerate(routes):
        name = instance.unit_names[unit]
        if len(set(route)) < len(route):
            raise InputError(f"{name!r} visits an incident twice.")
        free_at, drives, factor = instance.available[unit], instance.start_travel[unit], 1.0
        for position, given in enumerate(route):
            incident = whole_number("An incident", given, 0, len(instance.needs) - 1)
            if not instance.able[unit, incident]:
                raise InputError(f"{name!r} cannot help at {instance.incident_names[incident]!r}.")
            not_before = leaves[unit][position] if leaves else 0
            departure = max(free_at, instance.reported[incident], not_before)
            arrival = departure + drives[incident] * factor
            free_at = arrival + instance.processing[unit, incident]
            drives, factor = instance.travel[incident], instance.travel_factor[unit]
            visits.append(Visit(unit, incident, float(departure), float(arrival), float(free_at)))
    return visits


def total_harm(instance: Instance, visits: list[Visit]) -> float:
    """Add up the incidents' harm, and refuse visits that leave a need unmet."""
    teams: list[list[Visit]] = [[] for _ in instance.needs]
    for visit in visits:
        teams[visit.incident].append(visit)
    harm = 0.0
    for incident, team in enumerate(teams):
        name, needs = instance.incident_names[incident], int(instance.needs[incident])
        if len(team) > needs.bit_count():
            raise InputError(f"{name!r} gets more units than it has needs.")
        offers = [int(instance.offers[visit.unit, incident]) for visit in team]
        for bit in range(needs.bit_length()):
            if needs >> bit & 1 and sum(offer >> bit & 1 for offer in offers) < instance.ranks[bit]:
                raise InputError(f"{name!r} does not get all that it needs.")
        end = max([instance.earlier_end[incident], *(visit.ends for visit in team)])
        lateness = max(end - instance.deadline[incident], 0)
        minutes = end - instance.reported[incident] + instance.late_factor * lateness
        harm += instance.severity[incident] * minutes
    return float(harm)
