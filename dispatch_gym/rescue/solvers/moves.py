"""Changing a workspace's routes, with its end times and harm kept up to date."""

from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.rescue.solvers.solution import Solution, copy_route


@kernel
def harm_at(space: Solution, incident: Record, end: float) -> float:
    lateness = max(end - incident.deadline, 0.0)
    return incident.severity * (end + space.totals[0].late_factor * lateness)


@kernel
def place_before(space: Solution, unit: int, position: int) -> int:
    """The row of `travel` from which the unit comes to this position."""
    return space.routes[unit, position - 1] if position > 1 else len(space.incidents) + unit


@kernel
def load(space: Solution) -> None:
    """Work out all the rest from `routes`."""
    space.totals[0].harm = 0.0
    for index in range(len(space.incidents)):
        space.incidents[index].team, space.incidents[index].end = 0, 0.0
    for unit in range(len(space.routes)):
        join_teams(space, unit)
    for unit in range(len(space.routes)):
        retime(space, unit, 1)


@kernel
def join_teams(space: Solution, unit: int) -> None:
    for index in space.routes[unit, 1 : space.routes[unit, 0] + 1]:
        join_team(space, unit, index)


@kernel
def join_team(space: Solution, unit: int, index: int) -> None:
    space.teams[index, space.incidents[index].team] = unit
    space.incidents[index].team += 1


@kernel
def leave_team(space: Solution, unit: int, index: int) -> None:
    incident, team = space.incidents[index], space.teams[index]
    incident.team -= 1
    for member in range(incident.team):
        if team[member] == unit:
            team[member] = team[incident.team]


@kernel
def retime(space: Solution, unit: int, start: int) -> None:
    route, place = space.routes[unit], place_before(space, unit, start)
    time = space.ends[unit, start - 1]
    for position in range(start, route[0] + 1):
        index = route[position]
        time += space.travel[place, index] + space.processing[index, unit]
        space.ends[unit, position] = space.visit_ends[index, unit] = time
        update_end(space, index)
        place = index


@kernel
def update_end(space: Solution, index: int) -> None:
    incident = space.incidents[index]
    end = incident.earlier_end
    for member in range(incident.team):
        end = max(end, space.visit_ends[index, space.teams[index, member]])
    space.totals[0].harm += harm_at(space, incident, end) - harm_at(space, incident, incident.end)
    incident.end = end


@kernel
def touch(space: Solution, unit: int) -> None:
    """Before a route changes, so that `undo` can restore it."""
    totals = space.totals[0]
    for other in space.touched[: totals.touched]:
        if other == unit:
            return
    space.touched[totals.touched] = unit
    totals.touched += 1
    copy_route(space.routes[unit], space.saved_routes[unit])


@kernel
def undo(space: Solution) -> None:
    touched = space.touched[: space.totals[0].touched]
    for unit in touched:
        for index in space.routes[unit, 1 : space.routes[unit, 0] + 1]:
            leave_team(space, unit, index)
    for unit in touched:
        copy_route(space.saved_routes[unit], space.routes[unit])
        join_teams(space, unit)
    for unit in touched:
        retime(space, unit, 1)


@kernel
def remove(space: Solution, unit: int, index: int) -> None:
    touch(space, unit)
    route, position = space.routes[unit], 1
    while route[position] != index:
        position += 1
    for later in range(position, route[0]):
        route[later] = route[later + 1]
    route[0] -= 1
    leave_team(space, unit, index)
    update_end(space, index)
    retime(space, unit, position)


@kernel
def insert(space: Solution, unit: int, index: int, position: int) -> None:
    touch(space, unit)
    route = space.routes[unit]
    for later in range(route[0], position - 1, -1):
        route[later + 1] = route[later]
    route[position] = index
    route[0] += 1
    join_team(space, unit, index)
    retime(space, unit, position)


@kernel
def unmet(space: Solution, index: int, without: int) -> int:
    """What the incident's team would lack without one unit; -1 leaves none out."""
    needs = space.incidents[index].needs
    for unit in space.teams[index, : space.incidents[index].team]:
        if unit != without:
            needs &= ~space.skills[unit]
    return needs
