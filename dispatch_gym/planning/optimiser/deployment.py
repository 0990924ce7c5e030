"""Deployments: where and when each ambulance works, and the roster and the plan that say so."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.city.changes import planned_city, usual_type
from dispatch_gym.city.hours import as_clock, as_shifts, start_and_length
from dispatch_gym.city.plan import Opening, Plan, read_plan
from dispatch_gym.city.roster import DAY, OFF, WEEK, Roster
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.io import export

NEW = AS_TODAY = -1
HALF_DAY = DAY // 2


class Duty(NamedTuple):
    """A unit at a station. One of today's that is split into two shifts has two duties."""

    unit: int  # in today's roster, or NEW
    station: int  # AS_TODAY, for a unit that roams or has several homes and is left so
    later: int = 0  # minutes: after today's hours, or for a daily shift after midnight
    daily: int = 0  # the minutes of a daily shift that takes the place of today's hours


Deployment = tuple[Duty, ...]  # in order. A unit that is removed has no duty.


class Deployments:
    """Those of one city. Its cars have no duties, and always stay as they are."""

    def __init__(self, city: City, sites: Sequence[Opening] = ()) -> None:
        self.city = planned_city(Plan(open=list(sites)), city)  # with every site open
        self._sites = dict(enumerate(sites, len(city.stations)))
        roster, self._homes = city.roster, city.roster.main_homes
        self.today: Deployment = tuple(
            Duty(unit, self._homes[unit].item() if _has_one_home(roster, unit) else AS_TODAY)
            for unit in np.flatnonzero(city.can_transport).tolist()
        )
        self._todays = {duty.unit: duty for duty in self.today}
        self._cars = roster.only(np.flatnonzero(~city.can_transport))
        self._shifts = [as_shifts(is_on) for is_on in roster.is_on]
        alike = defaultdict(list)
        for unit, station, *_ in self.today:
            kind = roster.types[unit], tuple(self._shifts[unit])
            alike[unit if station == AS_TODAY else kind].append(unit)
        self._alike = [units for units in alike.values() if len(units) > 1]
        self._apart = self.city.minutes[np.ix_(self.city.station_zones, self.city.station_zones)]
        self._is_on = cache(self._hours)
        self._by_hour = cache(lambda *hours: self._hours(*hours).reshape(-1, 60).mean(axis=1))

    def today_of(self, unit: int) -> Duty:
        return self._todays[unit]

    def station_of(self, duty: Duty) -> int:
        """For a unit that has no one home, the station at which it starts most of its hours."""
        return int(self._homes[duty.unit]) if duty.station == AS_TODAY else duty.station

    def by_hour(self, duty: Duty) -> Array:
        """The share of each hour of the week for which it is on duty."""
        return self._by_hour(duty.unit, duty.later, duty.daily)

    def unit_hours(self, deployment: Deployment) -> float:
        """In a week."""
        return round(sum(self.by_hour(duty).sum() for duty in deployment), 6)

    def is_round_the_clock(self, duty: Duty) -> bool:
        return bool(self.by_hour(duty).min() == 1)

    def usual_start(self, unit: int) -> int | None:
        """The minute of the day at which all of a unit's shifts start today, if they are alike."""
        (start, end, _), *others = self._shifts[unit]
        return None if others else start_and_length(start, end)[0]

    def moved(self, deployment: Deployment) -> list[int]:
        """Today's units that get another home or other hours. One that only loses hours is not."""
        return [
            unit
            for unit, duties in _by_unit(deployment).items()
            if unit != NEW and self._is_moved(unit, duties)
        ]

    def removed(self, deployment: Deployment) -> list[int]:
        return sorted(self._todays.keys() - {duty.unit for duty in deployment})

    def opened(self, deployment: Deployment) -> list[int]:
        """The sites that it uses, as stations."""
        return sorted(self._sites.keys() & {duty.station for duty in deployment})

    def keeps_every_type(self, deployment: Deployment) -> bool:
        """Some calls may need a type, and could not be played without its last unit."""
        types = self.city.fleet_types.of_units
        kept = {types[duty.unit] for duty in deployment if duty.unit != NEW}
        return kept >= {types[duty.unit] for duty in self.today}

    def tidied(self, duties: Iterable[Duty]) -> Deployment:
        """The same service with the fewest and shortest moves, since alike units can swap roles."""
        from scipy.optimize import linear_sum_assignment

        by_unit = {unit: _rejoined(own) for unit, own in _by_unit(sorted(duties)).items()}
        for units in self._alike:
            roles = sorted([duty[1:] for duty in by_unit.get(unit, ())] for unit in units)
            costs = [[self._upheaval(unit, role) for role in roles] for unit in units]
            for unit, role in zip(units, linear_sum_assignment(costs)[1], strict=True):
                by_unit[unit] = [Duty(unit, *part) for part in roles[role]]
        return tuple(sorted(duty for own in by_unit.values() for duty in own))

    def played_in(self, deployment: Deployment) -> City:
        """The city with its roster. That is as `plan` would make it, but quicker and unnamed."""
        today, usual = self.city.roster, usual_type(self.city)
        homes = np.full((len(deployment), WEEK), OFF, np.int16)
        for row, duty in zip(homes, deployment, strict=True):
            is_on = self._is_on(duty.unit, duty.later, duty.daily)
            row[is_on] = duty.station
            if duty.station == AS_TODAY:
                row[is_on] = np.roll(today.homes[duty.unit], 0 if duty.daily else duty.later)[is_on]
        roster = Roster(
            [""] * len(deployment),
            homes,
            np.array([d.station == AS_TODAY and today.roams[d.unit] for d in deployment], bool),
            [usual if duty.unit == NEW else today.types[duty.unit] for duty in deployment],
        )
        return dataclasses.replace(self.city, roster=roster + self._cars)

    def plan(self, deployment: Deployment) -> Plan:
        """The changes from today, in the names of the user's files."""
        roster, moves, additions = self.city.roster, [], list[dict[str, Any]]()
        for unit, duties in _by_unit(deployment).items():
            if unit != NEW and duties != [self._todays[unit]]:
                moves.append({"unit": roster.names[unit], **self._changes(duties[0])})
            for duty in duties if unit == NEW else duties[1:]:
                station = self.city.stations[self.station_of(duty)]
                addition = {"station": station, **self._changes(duty)}
                if unit != NEW:
                    name = f"{roster.names[unit]} second shift"
                    addition["unit"] = export.distinct([*roster.names, name])[-1]
                    if roster.types[unit] != usual_type(self.city):
                        addition["type"] = roster.types[unit]
                additions.append(addition)
        changes = {
            "open": [self._sites[s].model_dump(exclude_none=True) for s in self.opened(deployment)],
            "move": moves,
            "add": additions,
            "remove": [roster.names[unit] for unit in self.removed(deployment)],
        }
        return read_plan({key: value for key, value in changes.items() if value})

    def _changes(self, duty: Duty) -> dict[str, Any]:
        """The keys of a plan that give a duty its station and its hours."""
        changes: dict[str, Any] = {}
        if duty.unit == NEW or duty.station != self._todays[duty.unit].station:
            changes["station"] = self.city.stations[duty.station]
        if duty.daily:
            start, minutes = duty.later, duty.daily
        elif not duty.later:
            return changes
        elif self.usual_start(duty.unit) is None:
            return {**changes, "hours_later": duty.later // 60}
        else:
            start, minutes = start_and_length(*self._shifts[duty.unit][0][:2])
            start += duty.later
        if duty.daily == DAY:
            return changes
        return {**changes, "start": as_clock(start), "end": as_clock((start + minutes) % DAY)}

    def _hours(self, unit: int, later: int, daily: int) -> Array:
        if daily:
            return (np.arange(WEEK) - later) % DAY < daily
        return np.roll(self.city.roster.homes[unit] != OFF, later)

    def _is_moved(self, unit: int, duties: list[Duty]) -> bool:
        (first, *others), home = duties, self._todays[unit].station
        return bool(others or first.station != home or (first.later and not first.daily))

    def _upheaval(self, unit: int, role: Sequence[tuple[int, ...]]) -> float:
        """Any move costs more than a difference in the length of moves."""
        duties, home = [Duty(unit, *part) for part in role], self._homes[unit]
        if not duties:
            return 0.0
        return 1e6 * self._is_moved(unit, duties) + self._apart[home, duties[0].station]


def _has_one_home(roster: Roster, unit: int) -> bool:
    homes = roster.homes[unit]
    return not roster.roams[unit] and len(np.unique(homes[homes != OFF])) == 1


def _by_unit(duties: Iterable[Duty]) -> dict[int, list[Duty]]:
    by_unit = defaultdict(list)
    for duty in duties:
        by_unit[duty.unit].append(duty)
    return by_unit


def _rejoined(duties: list[Duty]) -> list[Duty]:
    """Two halves of a unit that follow each other at one station are that unit, whole."""
    if len(duties) == 2 and duties[0].unit != NEW:
        first, second = duties
        if first.station == second.station and abs(first.later - second.later) == HALF_DAY:
            return [Duty(first.unit, first.station)]
    return duties
