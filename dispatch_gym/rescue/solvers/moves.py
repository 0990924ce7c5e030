"""Changing a solution's routes, with its end times and harm kept up to date.

`index` is always an incident's number, and `incident` its row of `Solution.incidents`.
"""

from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.rescue.solvers.solution import FIRST_POSITION, Solution, copy_route

NO_UNIT = -1


@kernel
def harm_at(incident: Record, end: float) -> float:
    """The incident's harm if it ends at this minute."""
    lateness = max(end - incident.deadline, 0.0)
    return incident.severity * (end + incident.late_factor * lateness)


@kernel
def drive(solution: Solution, unit: int, place: int, index: int) -> float:
    """The minutes that the unit takes from a place to an incident."""
    return solution.travel[place, index] * solution.units[unit].travel_factor


@kernel
def needs_after(solution: Solution, needs: int, unit: int, index: int) -> int:
    """What is left of these needs of the incident after the unit's visit, as `after_visit` says."""
    offer = solution.offers[index, unit]
    return needs & ~offer | (needs & offer & solution.status[0].repeats) >> 1


@kernel
def can_join(solution: Solution, needs: int, unit: int, index: int) -> bool:
    """Whether the unit meets one of these needs, and is not yet in the incident's team."""
    if needs & solution.offers[index, unit] == 0:
        return False
    is_new = True
    if solution.status[0].repeats:  # otherwise a member has already met all that it can
        for member in range(solution.incidents[index].team_size):
            is_new &= solution.teams[index, member] != unit
    return is_new


@kernel
def unmet_needs(solution: Solution, index: int, left_out: int) -> int:
    """The needs, as bits, that the incident's team lacks without one unit, or `NO_UNIT`."""
    needs = solution.incidents[index].needs
    for unit in solution.teams[index, : solution.incidents[index].team_size]:
        if unit != left_out:
            needs = needs_after(solution, needs, unit, index)
    return needs


@kernel
def evaluate(solution: Solution) -> None:
    """Work out the teams, the end times and the harm from the routes alone."""
    solution.status[0].harm = 0.0
    for index in range(len(solution.incidents)):
        solution.incidents[index].team_size = 0
        solution.incidents[index].end = 0.0
    for unit in range(len(solution.units)):
        _join_teams_of_route(solution, unit)
    for unit in range(len(solution.units)):
        retime(solution, unit, FIRST_POSITION)


@kernel
def retime(solution: Solution, unit: int, first: int) -> None:
    """Update the unit's end times from position `first` on, and with them the harm."""
    route = solution.routes[unit]
    place, time = route[first - 1], solution.ends[unit, first - 1]
    for position in range(first, solution.units[unit].length + 1):
        index = route[position]
        time += drive(solution, unit, place, index) + solution.processing[index, unit]
        solution.ends[unit, position] = solution.visit_ends[index, unit] = time
        _update_end(solution, index)
        place = index


@kernel
def insert(solution: Solution, unit: int, index: int, position: int) -> None:
    """Add a visit to the incident at this position of the unit's route."""
    save_route(solution, unit)
    route = solution.routes[unit]
    for later in range(solution.units[unit].length, position - 1, -1):
        route[later + 1] = route[later]
    route[position] = index
    solution.units[unit].length += 1
    join_team(solution, unit, index)
    retime(solution, unit, position)


@kernel
def remove(solution: Solution, unit: int, index: int) -> None:
    """Take the visit to the incident out of the unit's route."""
    save_route(solution, unit)
    route, position = solution.routes[unit], FIRST_POSITION
    while route[position] != index:
        position += 1
    for later in range(position, solution.units[unit].length):
        route[later] = route[later + 1]
    solution.units[unit].length -= 1
    _leave_team(solution, unit, index)
    _update_end(solution, index)
    retime(solution, unit, position)


@kernel
def begin_move(solution: Solution) -> None:
    """Mark the routes that `undo_move` would go back to."""
    solution.status[0].changed_count = 0


@kernel
def save_route(solution: Solution, unit: int) -> None:
    """Remember a route that is about to change, unless this move already has."""
    status = solution.status[0]
    for other in solution.changed_units[: status.changed_count]:
        if other == unit:
            return
    solution.changed_units[status.changed_count] = unit
    status.changed_count += 1
    length = solution.units[unit].length
    solution.units[unit].saved_length = length
    copy_route(solution.routes[unit], solution.saved_routes[unit], length)


@kernel
def undo_move(solution: Solution) -> None:
    """Restore every route that has changed since `begin_move`."""
    changed_units = solution.changed_units[: solution.status[0].changed_count]
    for unit in changed_units:
        for position in range(1, solution.units[unit].length + 1):
            _leave_team(solution, unit, solution.routes[unit, position])
    for unit in changed_units:
        length = solution.units[unit].saved_length
        solution.units[unit].length = length
        copy_route(solution.saved_routes[unit], solution.routes[unit], length)
        _join_teams_of_route(solution, unit)
    for unit in changed_units:
        retime(solution, unit, FIRST_POSITION)


@kernel
def _join_teams_of_route(solution: Solution, unit: int) -> None:
    for position in range(1, solution.units[unit].length + 1):
        join_team(solution, unit, solution.routes[unit, position])


@kernel
def join_team(solution: Solution, unit: int, index: int) -> None:
    solution.teams[index, solution.incidents[index].team_size] = unit
    solution.incidents[index].team_size += 1


@kernel
def _leave_team(solution: Solution, unit: int, index: int) -> None:
    """Take the unit out of the incident's team. The last member fills the gap."""
    incident, team = solution.incidents[index], solution.teams[index]
    incident.team_size -= 1
    for member in range(incident.team_size):
        if team[member] == unit:
            team[member] = team[incident.team_size]


@kernel
def _update_end(solution: Solution, index: int) -> None:
    """Update the incident's end, which is the latest of its team's, and with it the harm."""
    incident = solution.incidents[index]
    end = incident.earlier_end
    for member in range(incident.team_size):
        end = max(end, solution.visit_ends[index, solution.teams[index, member]])
    change = harm_at(incident, end) - harm_at(incident, incident.end)
    solution.status[0].harm += change
    incident.end = end
