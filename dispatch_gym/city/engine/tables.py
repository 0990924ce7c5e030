"""A city as the engine's arrays."""

import numpy as np

from dispatch_gym.ambulance.dynamics.stations import WAY, ways_back
from dispatch_gym.city.engine.travel import fill_zones_on_the_way
from dispatch_gym.city.engine.types import (
    BACKLOG,
    CALL,
    CONFIG,
    COUNTERS,
    PRIORITY,
    QUEUE,
    SHIFT_CHANGE,
    SITE,
    UNIT,
    Fleet,
    Map,
    State,
)
from dispatch_gym.city.roster import DAY
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array
from dispatch_gym.roads.geometry import on_plane


def initial_state(city: City, city_map: Map, calls: int, episodes: int) -> State:
    """A batch with room for so many episodes of so many calls, before any has begun."""
    config = np.zeros(1, CONFIG)
    for name in ("spread_decay", "transport_pace", "return_pace", "head_start"):
        config[name] = getattr(city.driving, name)
    config["oldest_first"], config["sent_on_the_way"], _ = city.practice
    config["transport_extra"] = city.transport_extra
    config["turnout_mean"] = city.calls["turnout"].mean()
    priorities = [(p.delay, p.travel_time_factor, p.target) for p in city.priorities]
    queues = episodes, len(priorities), len(city.places)
    return State(
        counters=np.zeros(episodes, COUNTERS),
        units=np.zeros((episodes, len(city.roster)), UNIT),
        calls=np.zeros((episodes, calls), CALL),
        queues=np.zeros(queues, QUEUE),
        occupied=np.zeros(queues, np.int16),
        backlog=np.zeros(queues[:2], BACKLOG),
        config=config,
        priorities=np.array(priorities, PRIORITY),
        map=city_map,
        fleet=_fleet(city),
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
        minutes=np.ascontiguousarray(city.minutes),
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


def _fleet(city: City) -> Fleet:
    homes, main_homes = city.roster.homes, city.roster.main_homes
    minutes, units = np.nonzero((homes != np.roll(homes, 1, axis=1)).T)
    changes = np.zeros(len(units), SHIFT_CHANGE)
    changes["minute"], changes["unit"], changes["home"] = minutes, units, homes[units, minutes]
    return Fleet(
        first_homes=np.ascontiguousarray(homes[:, ::DAY].T, np.int64),
        rest_zones=city.station_zones[main_homes],
        changes=changes,
        roams=city.roster.roams.copy(),
        posts=main_homes[city.roster.roams],
        gaps=np.zeros(len(city.stations), np.int64),
    )
