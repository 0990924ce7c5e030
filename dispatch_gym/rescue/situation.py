"""How things stand when a plan is made: what has happened, and the instance that is left.

What has happened keeps its times, whatever the tables now say. The tables decide the rest.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.rescue import matching, needs
from dispatch_gym.rescue.checker import Visit
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.log import BROKEN_OFF, CLOSED, Log, LoggedRow, LoggedVisit, Place
from dispatch_gym.rescue.notes import listed, note

_NOTES = {  # each takes a list of names
    "left": "Not in the table, so taken to have left: {}. Their finished work still counts, and "
    "the rest goes to other units.",
    "abandoned": "A unit left before it finished at {}. That work is planned again in full.",
    "closed": "Not in the table, so taken to be closed: {}. Their harm no longer counts, and "
    "any unit there or on its way is free from now.",
    "reopened": "The work so far at {} came before the time of its report, so it is taken "
    "to be a new incident.",
    "needless": "No longer needed where they were sent, and free from now: {}.",
    "grown": "The work at {} was finished, but more is needed there now.",
    "moved": "Taken to be at their new places in the table now: {}.",
    "busy": "The table has a new place for {}, but work in hand is finished first, and the unit "
    "goes on from there.",
    "rerouted": "The drive to {} is under way, and now has a new time of arrival.",
    "retimed": "The work at {} has begun, and now ends as its new duration says.",
    "lost": "The earlier plan does not say where {} last worked, so the table's place is used.",
}


class Situation:
    """An instance at the minute `now` of an earlier plan, which may be an empty one.

    Attributes:
        instance: The instance, under the earlier plan's names.
        kept: The visits that began before now, and that count towards the harm.
        history: The other visits that began before now.
        rest: The instance with only the unmet needs, and with each unit where it is next free.
    """

    def __init__(self, instance: Instance, earlier: Log, now: float) -> None:
        if now < earlier.now:
            raise InputError(
                f"The plan under way was made at minute {earlier.now:g}, which is after "
                f"{now:g}. Give a later --now, or the plan that was under way then."
            )
        self.instance = instance = matching.with_earlier_names(instance, earlier)
        self.now, self._earlier = now, earlier
        self._units = {name: unit for unit, name in enumerate(instance.unit_names)}
        self._incidents = {name: number for number, name in enumerate(instance.incident_names)}
        self._places = instance.places
        self._has_places = bool(self._places and self._places.in_degrees == earlier.in_degrees)
        self._notes: dict[str, list[str]] = defaultdict(list)
        self._notes["left"] = [name for name in earlier.units if name not in self._units]
        self._notes["closed"] = [name for name in earlier.incidents if name not in self._incidents]
        self._moved = set(filter(self._has_moved, self._units))
        self._origins = [self._place_of("units", unit) for unit in self._units.values()]
        self.kept: list[LoggedVisit] = []
        self.history = list(map(self._comparable, earlier.history))
        self.rest = dataclasses.replace(
            instance,
            needs=instance.needs.copy(),
            earlier_end=instance.earlier_end.copy(),
            spent=np.zeros(instance.processing.shape, np.int64),
            start_travel=instance.start_travel.copy(),
            available=np.maximum(instance.available, now),
        )
        teams = defaultdict(list)
        for visit in earlier.visits:
            teams[visit.incident].append(self._comparable(visit))
        for team in teams.values():
            self._settle_team(team)
        in_order = sorted([*self.history, *self.kept], key=lambda visit: (visit.leaves, visit.ends))
        for last in {visit.unit: visit for visit in in_order if visit.unit in self._units}.values():
            self._go_on_from(last)
        for kind, message in _NOTES.items():
            if self._notes[kind]:
                note(message.format(listed(self._notes[kind])))

    def with_kept(self, planned: Sequence[Visit]) -> list[Visit]:
        """The kept visits of the instance's units and the planned ones, unit by unit."""
        kept = [
            Visit(self._units[unit], self._incidents[incident], leaves, arrives, ends)
            for unit, incident, leaves, arrives, ends, *_ in self.kept
            if unit in self._units
        ]
        return sorted([*kept, *planned], key=lambda visit: (visit.unit, visit.leaves, visit.ends))

    def log(self, planned: Sequence[Visit]) -> Log:
        """The log of the plan that goes on with these visits."""
        instance, places = self.instance, self._places
        visits, origins = list(self.kept), list(self._origins)
        for unit, incident, leaves, arrives, ends in planned:
            names = instance.unit_names[unit], instance.incident_names[incident]
            covers = self._names_in(self._offer(unit, incident))
            origin, origins[unit] = origins[unit], self._place_of("incidents", incident)
            visits.append(LoggedVisit(*names, leaves, arrives, ends, covers, origin, origins[unit]))
        visits.sort(key=lambda v: (self._units.get(v.unit, math.inf), v.leaves, v.ends))
        drives: dict[str, dict[str, float]] = defaultdict(dict)
        for visit in visits:
            if not places and visit.unit in self._units:
                pair = self._units[visit.unit], self._incidents[visit.incident]
                drives[visit.unit][visit.incident] = float(instance.start_travel[pair])
        units = {
            name: row._replace(placed_at=self._placed_at(name), drives=drives.get(name))
            for name, row in self._rows("units", instance.unit_names).items()
        }
        incidents = self._rows("incidents", instance.incident_names)
        start, in_degrees = instance.start or self._earlier.start, places and places.in_degrees
        return Log(visits, self.history, units, incidents, self.now, start, in_degrees)

    def _settle_team(self, team: list[LoggedVisit]) -> None:
        """Keep each visit to one incident that has begun, or else make it history."""
        name, now = team[0].incident, self.now
        begun = sorted((visit for visit in team if visit.leaves < now), key=lambda v: v.ends)
        incident = self._incidents.get(name)
        last_worked = min(begun[-1].ends, now) if begun else math.inf
        if incident is None or last_worked < self.instance.reported[incident]:
            self._notes["closed" if incident is None else "reopened"].append(name)
            self.history += [self._stopped(visit, CLOSED) for visit in begun]
            return
        is_crowded = len(begun) > int(self.instance.needs[incident]).bit_count()
        for visit in begun:
            unit = self._units.get(visit.unit)
            if visit.ends <= now:
                self._keep(visit, incident, self._covered(visit, team, incident))
                continue
            offer = 0 if unit is None else self._offer(unit, incident)
            if unit is None or not (offer & self.rest.needs[incident] if is_crowded else offer):
                kind, subject = ("abandoned", name) if unit is None else ("needless", visit.unit)
                self._notes[kind].append(subject)
                self.history.append(self._stopped(visit, BROKEN_OFF))
            else:
                self._keep(self._continued(visit, unit, incident), incident, offer)
        is_finished = all(visit.leaves < now and visit.ends <= now for visit in team)
        if is_finished and self.rest.needs[incident]:
            self._notes["grown"].append(name)

    def _keep(self, visit: LoggedVisit, incident: int, offer: int) -> None:
        """Count a visit towards the incident's needs and its end."""
        rest, spent = self.rest, 0
        for other in reversed(self.kept):  # a unit that comes back does not count as a second one
            if other.incident != visit.incident:
                break
            if other.unit == visit.unit:
                spent |= needs.offered_set(other.covers or (), rest.need_names)
        rest.needs[incident] = needs.after_visit(rest.needs[incident], offer & ~spent, rest.repeats)
        rest.earlier_end[incident] = max(rest.earlier_end[incident], visit.ends)
        if visit.unit in self._units and rest.spent is not None:
            rest.spent[self._units[visit.unit], incident] |= offer
        if visit.covers is None:
            visit = visit._replace(covers=self._names_in(offer))
        self.kept.append(visit)

    def _covered(self, visit: LoggedVisit, team: list[LoggedVisit], incident: int) -> int:
        """The needs that a finished visit helped to meet."""
        instance = self.instance
        if visit.covers is not None:
            return needs.offered_set(visit.covers, instance.need_names)
        if visit.unit in self._units:
            return self._offer(self._units[visit.unit], incident)
        # Nothing says what this unit could do, but it was sent for what its team could not.
        unmet = int(instance.needs[incident])
        for other in team:
            if other.unit in self._units:
                offer = self._offer(self._units[other.unit], incident)
                unmet = needs.after_visit(unmet, offer, instance.repeats)
            elif other.ends > self.now:
                return 0
        return needs.offered_set(self._names_in(unmet), instance.need_names)

    def _continued(self, visit: LoggedVisit, unit: int, incident: int) -> LoggedVisit:
        """A visit in hand, with the part that is still to come timed by today's tables."""
        place = self._place_of("incidents", incident)
        has_moved = visit.unit in self._moved
        if visit.arrives > self.now and (has_moved or visit.place not in (None, place)):
            here = self._origins[unit] if has_moved else self._on_the_way(visit)
            drive = self._drives_from(here, unit)[incident]
            arrives = self.now + float(drive)
            stretch = (arrives - visit.leaves) / drive if drive else 1
            visit = visit._replace(
                arrives=arrives, origin=_between(place, here, stretch), place=place
            )
            self._notes["rerouted"].append(visit.incident)
        ends = max(visit.arrives + float(self.instance.processing[unit, incident]), self.now)
        if visit.arrives <= self.now and not math.isclose(ends, visit.ends):
            self._notes["retimed"].append(visit.incident)
        return visit._replace(ends=ends, covers=self._names_in(self._offer(unit, incident)))

    def _stopped(self, visit: LoggedVisit, outcome: str) -> LoggedVisit:
        """The part of a visit that has happened."""
        if visit.arrives > self.now:
            visit = visit._replace(arrives=self.now, place=self._on_the_way(visit))
        return visit._replace(ends=min(visit.ends, self.now), outcome=outcome)

    def _go_on_from(self, last: LoggedVisit) -> None:
        """Start the unit from where its last visit ends, unless the table has placed it since."""
        rest, unit = self.rest, self._units[last.unit]
        rest.available[unit] = max(rest.available[unit], last.ends)
        placed_at = self._placed_at(last.unit)
        is_placed = last.leaves < placed_at and last.ends <= placed_at
        if last.unit in self._moved and (is_placed or last.arrives <= self.now):
            self._notes["moved" if is_placed else "busy"].append(last.unit)
        if is_placed:
            return
        has_arrived = last.outcome is None or last.arrives < last.ends
        if last.place:
            self._origins[unit] = last.place
            rest.start_travel[unit] = self._drives_from(last.place, unit)
        elif has_arrived and last.incident in self._incidents:
            incident = self._incidents[last.incident]
            self._origins[unit] = self._place_of("incidents", incident)
            rest.start_travel[unit] = rest.travel[incident] * rest.travel_factor[unit]
        else:
            self._notes["lost"].append(last.unit)

    def _has_moved(self, name: str) -> bool:
        """Whether the table has a new place for the unit, or else new drives from its start."""
        then, unit = self._earlier.units.get(name), self._units[name]
        if then is None:
            return False
        if self._has_places and then.place:
            return then.place != self._place_of("units", unit)
        is_same = [
            math.isclose(minutes, self.instance.start_travel[unit, incident], abs_tol=1e-6)
            for to, minutes in (then.drives or {}).items()
            if (incident := self._incidents.get(to)) is not None
        ]
        return bool(is_same) and not any(is_same)

    def _placed_at(self, name: str) -> float:
        """The minute at which the unit was at the place that the table gives."""
        then = self._earlier.units.get(name)
        return self.now if then is None or name in self._moved else then.placed_at

    def _on_the_way(self, visit: LoggedVisit) -> Place | None:
        share = (self.now - visit.leaves) / (visit.arrives - visit.leaves)
        return _between(visit.origin, visit.place, share)

    def _drives_from(self, place: Place | None, unit: int) -> Array:
        """[incident]: the unit's minutes from a place, or from its start if that is unknown."""
        if not (place and self._places):
            return self.instance.start_travel[unit]
        minutes = self._places.minutes_to_incidents(np.array([place]))[0]
        return minutes * self.instance.travel_factor[unit]

    def _comparable(self, visit: LoggedVisit) -> LoggedVisit:
        """The visit, without places that are not given in the way that today's are."""
        return visit if self._has_places else visit._replace(origin=None, place=None)

    def _offer(self, unit: int, incident: int) -> int:
        return int(self.instance.offers[unit, incident])

    def _names_in(self, bits: int) -> list[str]:
        return list(dict.fromkeys(needs.names_in(bits, self.instance.need_names)))

    def _place_of(self, table: str, row: int) -> Place | None:
        return tuple(getattr(self._places, table)[row].tolist()) if self._places else None

    def _rows(self, table: str, names: list[str]) -> dict[str, LoggedRow]:
        written = getattr(self._places, f"written_{table}") if self._places else names
        return {
            name: LoggedRow(self._place_of(table, row), None if text == name else text)
            for row, (name, text) in enumerate(zip(names, written, strict=True))
        }


def _between(start: Place | None, end: Place | None, share: float) -> Place | None:
    """The place at this share of the straight way, if both ends are known."""
    if not (start and end):
        return None
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
