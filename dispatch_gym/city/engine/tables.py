"""A city as the engine's arrays."""

import numpy as np

from dispatch_gym.ambulance.dynamics.stations import WAY, ways_back
from dispatch_gym.city.engine.travel import fill_zones_on_the_way
from dispatch_gym.city.engine.types import (
    BACKLOG,
    CONFIG,
    COUNTERS,
    NEED,
    NEW_HOME,
    NONE,
    PRIORITY,
    QUEUE,
    REQUEST,
    ROSTER_EVENT,
    SITE,
    UNIT,
    VEHICLE,
    WINDOW_CLOSES,
    WINDOW_OPENS,
    Fleet,
    Map,
    State,
)
from dispatch_gym.city.roster import DAY
from dispatch_gym.city.types import City
from dispatch_gym.city.workings.needs import FURTHER, LEAD
from dispatch_gym.city.workings.windows import break_windows
from dispatch_gym.core.types import Array
from dispatch_gym.roads.geometry import on_plane


def initial_state(city: City, city_map: Map, requests: int, episodes: int, moves: int) -> State:
    """A batch with room for so many episodes, requests and moves in a shift, before any begins."""
    priorities = [(p.delay, p.travel_time_factor, p.target) for p in city.priorities]
    queues = episodes, len(city.needs), len(city.places)
    return State(
        counters=np.zeros(episodes, COUNTERS),
        units=np.zeros((episodes, len(city.roster)), UNIT),
        requests=np.zeros((episodes, requests), REQUEST),
        queues=np.zeros(queues, QUEUE),
        occupied=np.zeros(queues, np.int16),
        backlog=np.zeros(queues[:2], BACKLOG),
        at_hospital=np.zeros((episodes, len(city_map.bays)), np.int64),
        moved_at=np.zeros((episodes, len(city.roster), moves)),
        config=_config(city),
        priorities=np.array(priorities, PRIORITY),
        needs=_needs(city),
        map=city_map,
        fleet=fleet_of(city),
    )


def map_of(city: City) -> Map:
    """Units drive to their stations along the roads if the city has them, and else straight."""
    sites = np.zeros(len(city.places), SITE)
    sites["east"], sites["north"] = on_plane(city.places, np.median(city.places, axis=0)).T
    has_roads = len(city.streets) > 0
    return Map(
        sites=sites,
        stations=city.station_zones,
        hospitals=city.hospital_zones,
        bays=np.array([bays or len(city.roster) for bays in city.bays or [0]], np.int64),
        minutes=np.ascontiguousarray(city.minutes),
        km=np.ascontiguousarray(city.km, np.float32),
        remoteness=np.ascontiguousarray(city.remoteness(city.practice.closest_by)),
        ways=ways_back(city.km, city.station_zones) if has_roads else np.zeros((0, 0), WAY),
        pace=city.driving.weekly_pace(),
    )


def zones_on_the_way(city_map: Map, starts: Array, stations: Array, shares: Array) -> Array:
    """Where units are that have covered these shares of their drives from zones to stations."""
    zones = np.zeros(len(starts), np.int64)
    arrays = starts.astype(np.int64), stations.astype(np.int64), shares.astype(float)
    fill_zones_on_the_way(city_map, *arrays, zones)
    return zones


def _config(city: City) -> Array:
    config = np.zeros(1, CONFIG)
    for name in ("spread_decay", "transport_pace", "return_pace", "head_start"):
        config[name] = getattr(city.driving, name)
    config["oldest_first"], config["sent_on_the_way"], _ = city.practice
    config["transport_extra"] = city.transport_extra
    config["turnout_mean"] = city.calls["turnout"].mean()
    if diversion := city.workings.diversion:
        config["diversion_saves"] = diversion.saves_minutes
    if breaks := city.workings.breaks:
        config["break_minutes"], config["breaks_at_once"] = breaks.minutes, breaks.at_once
        config["interrupting"] = _bits([need.interrupts for need in city.needs])
    return config


def _needs(city: City) -> Array:
    table, ambulances = np.zeros(len(city.needs), NEED), city.fleet_types.ambulances
    leads = {need.priority: need for need in city.needs if need.role == LEAD}
    for row, need in zip(table, city.needs, strict=True):
        row["priority"], row["role"], row["stops_clock"] = (
            need.priority,
            need.role,
            need.stops_clock,
        )
        row["rivals"] = _bits([other.types & need.types for other in city.needs])
        row["diverts"] = _bits([other.priority in need.diverts for other in city.needs])
        row["is_awaited"] = need.role == LEAD or need.types & need.stops_clock
        # A car never waits for a unit that must be a car too, or all could wait for each other.
        row["is_relieved"] = need.role == FURTHER and leads[need.priority].types & ambulances
    return table


def fleet_of(city: City) -> Fleet:
    types, vehicles = city.fleet_types, np.zeros(len(city.roster), VEHICLE)
    serves = [_bits([need.types >> n & 1 for need in city.needs]) for n in range(len(types.names))]
    vehicles["type"], vehicles["serves"] = types.of_units, np.array(serves)[types.of_units]
    vehicles["pace"], vehicles["turnout"] = types.by_unit("pace"), types.by_unit("turnout_minutes")
    vehicles["transports"], vehicles["roams"] = city.can_transport, city.roster.roams
    return Fleet(
        vehicles=vehicles,
        first_homes=np.ascontiguousarray(city.roster.homes[:, ::DAY].T, np.int64),
        posts=city.roster.main_homes,
        events=_roster_events(city),
        gaps=np.zeros(len(city.stations), np.int64),
    )


def _roster_events(city: City) -> Array:
    homes, breaks = city.roster.homes, city.workings.breaks
    units, minutes = np.nonzero(homes != np.roll(homes, 1, axis=1))
    events = np.zeros(len(units), ROSTER_EVENT)
    events["minute"], events["kind"] = minutes, NEW_HOME
    events["unit"], events["home"] = units, homes[units, minutes]
    windows = [
        event
        for unit, opens, closes in (break_windows(city.roster, breaks) if breaks else ())
        for event in ((opens, WINDOW_OPENS, unit, NONE), (closes, WINDOW_CLOSES, unit, NONE))
    ]
    return np.sort(np.append(events, np.array(windows, ROSTER_EVENT))).astype(ROSTER_EVENT)


def _bits(flags: list[int] | list[bool]) -> int:
    return sum(bool(flag) << place for place, flag in enumerate(flags))
