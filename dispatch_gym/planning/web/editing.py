"""The planner's edits, each of which makes a new plan from the last."""

from typing import Any

from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.hours import weekly_hours
from dispatch_gym.city.logs.names import NameIndex
from dispatch_gym.city.plan import Plan, read_plan
from dispatch_gym.city.roster import OFF
from dispatch_gym.city.types import City
from dispatch_gym.core.validation import InputError

Hours = tuple[str, str] | None  # a start and an end each day, or round the clock
Changes = dict[str, Any]


class Editor:
    """A unit is an index into the roster of `planned`. A plan that cannot be played is refused."""

    def __init__(self, city: City, plan: Plan) -> None:
        self.city, self.plan, self.planned = city, plan, planned_city(plan, city)
        self._kept = len(self.planned.roster) - len(plan.add)  # today's units come first

    def moved(self, unit: int, station: str) -> Plan:
        changes, entry = self._entry(unit)
        entry["station"] = station
        if unit < self._kept:
            roster, today = self.city.roster, self._today(unit)
            homes = {self.city.stations[home] for home in set(roster.homes[today]) - {OFF}}
            # To drag a roaming unit back to where it starts is to leave it as it was.
            if homes == {station}:
                del entry["station"]
        return self._plan(changes)

    def rescheduled(self, unit: int, hours: Hours) -> Plan:
        changes, entry = self._entry(unit)
        for key in ("start", "end", "hours_later"):
            entry.pop(key, None)
        entry.update(_keys(hours or (("00:00", "24:00") if unit < self._kept else None)))
        if unit < self._kept and "days" not in entry:
            wanted = weekly_hours(entry["start"], entry["end"], None)
            if (wanted == self.city.roster.is_on[self._today(unit)]).all():
                del entry["start"], entry["end"]
        return self._plan(changes)

    def added(self, station: str, hours: Hours) -> Plan:
        changes = self.plan.as_dict()
        changes.setdefault("add", []).append({"station": station, **_keys(hours)})
        return self._plan(changes)

    def removed(self, unit: int) -> Plan:
        changes, entry = self._entry(unit)
        entry.clear()
        if unit < self._kept:
            changes.setdefault("remove", []).append(self.planned.roster.names[unit])
        return self._plan(changes)

    def closed(self, station: str) -> Plan:
        """Units that the plan had put there go to the nearest open station, as today's do."""
        changes, planned = self.plan.as_dict(), self.planned
        if len(planned.stations) == 1:
            raise InputError("That is the last station. Open another first.")
        zones, here = planned.station_zones, planned.stations.index(station)
        minutes = planned.minutes[zones[here], zones].copy()
        minutes[here] = float("inf")
        for entry in changes.get("move", []) + changes.get("add", []):
            if _is_named(entry.get("station", ""), station):
                entry["station"] = planned.stations[minutes.argmin()]
        if station in self.city.stations:
            changes.setdefault("close", []).append(station)
        else:
            changes["open"] = [site for site in changes["open"] if site["name"] != station]
        return self._plan(changes)

    def reopened(self, station: str) -> Plan:
        closed = [name for name in self.plan.close if not _is_named(name, station)]
        return self._plan({**self.plan.as_dict(), "close": closed})

    def opened(self, name: str, lon: float, lat: float) -> Plan:
        changes = self.plan.as_dict()
        site = {"name": name.strip(), "lat": round(lat, 5), "lon": round(lon, 5)}
        changes.setdefault("open", []).append(site)
        return self._plan(changes)

    def with_conditions(self, **conditions: float) -> Plan:
        """Such as `demand`."""
        return self._plan({**self.plan.as_dict(), **conditions})

    def _today(self, unit: int) -> int:
        return self.city.roster.names.index(self.planned.roster.names[unit])

    def _entry(self, unit: int) -> tuple[Changes, Changes]:
        """The plan's changes, and among them those of one unit."""
        changes, name = self.plan.as_dict(), self.planned.roster.names[unit]
        if unit >= self._kept:
            return changes, changes["add"][unit - self._kept]
        moves = changes.setdefault("move", [])
        units = NameIndex(self.city.roster.names).find([move["unit"] for move in moves]).tolist()
        if self._today(unit) not in units:
            moves.append({"unit": name})
        return changes, moves[[*units, self._today(unit)].index(self._today(unit))]

    def _plan(self, changes: Changes) -> Plan:
        """Without what changes nothing."""
        changes["move"] = [move for move in changes.get("move", []) if move.keys() - {"unit"}]
        changes["add"] = [addition for addition in changes.get("add", []) if addition]
        today = Plan()
        plan = read_plan({k: v for k, v in changes.items() if v != getattr(today, k)})
        planned_city(plan, self.city)
        return plan


def _keys(hours: Hours) -> Changes:
    return dict(zip(("start", "end"), hours, strict=True)) if hours else {}


def _is_named(written: str, name: str) -> bool:
    return bool(NameIndex([name]).find([written])[0] == 0)
