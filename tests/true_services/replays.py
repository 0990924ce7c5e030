"""The simulator again, compiled, so that thousands of rosters can be played on the same calls.

A test holds it to `simulator.py`, call by call.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from true_services.simulator import DAY, RUSH_HOURS, WEEK, Dispatcher, Roads, Service, calls_of_day

ORDINARY = Dispatcher.ORDINARY_SPEED_FACTOR
CALL_FIELDS = (
    "ready received rank x y turnout scene hospital_x hospital_y handover pace km_to_hold_up "
    "hold_up back_pace back_km_to_hold_up back_hold_up speed_factor target"
)
CALL = np.dtype([(name, "f8") for name in CALL_FIELDS.split()])
CREW_FIELDS = "home_x home_y start minutes days x y freed_at home_at ready_at"
CREW = np.dtype([(name, "i8" if name == "days" else "f8") for name in CREW_FIELDS.split()])


class Land(NamedTuple):
    spots: np.ndarray  # x, y, radius
    is_grid: bool
    cos: float
    sin: float
    detour: float
    town_kmh: float
    country_kmh: float
    rush_slowdown: float
    getting_going_km: float
    sends_on_way_home: bool
    chooses_by_crow_flight: bool


class Replays:
    """Some days of a service's calls, which any roster at its stations can answer."""

    def __init__(self, service: Service, days: int, seed: int):
        first, roads = service.first_weekday, Roads(service)
        self.service = service
        by_day = (calls_of_day(service, day, seed, 1) for day in range(first - 1, first + days + 1))
        calls = np.concatenate([np.array(list(map(self._row, day)), CALL) for day in by_day])
        self.calls = calls[calls["ready"].argsort(kind="stable")]
        self.period = first * DAY, (first + days) * DAY
        self.land = Land(
            np.array([(*spot.point, spot.radius_km) for spot in service.hot_spots], float),
            service.street_grid_degrees is not None,
            roads.cos,
            roads.sin,
            *(float(getattr(service, name)) for name in Land._fields[4:-2]),
            service.sends_on_way_home,
            service.chooses_by_crow_flight,
        )

    def _row(self, call):
        priority = self.service.priorities[call.rank]
        return (
            *(call.received + call.handling_minutes, call.received, call.rank, *call.point),
            *(call.turnout_minutes, call.scene_minutes),
            *(call.hospital.point if call.hospital else (math.nan, math.nan)),
            *(call.handover_minutes, *call.luck_to_scene, *call.luck_to_hospital),
            *(priority.speed_factor, priority.target_minutes),
        )

    def responses(self, planned: Service, part: slice = slice(None)) -> np.ndarray:
        """Minutes for each of a part of `calls`, with the units and stations of `planned`."""
        crews = np.zeros(len(planned.units), CREW)
        for index, unit in enumerate(planned.units):
            home, days = planned.station_points[unit.station], sum(1 << day for day in unit.days)
            crews[index] = (*home, unit.start, unit.shift_minutes, days, *home, *[-np.inf] * 3)
        return play(self.land, self.calls[part], crews)

    def late_percent(self, planned: Service, part: slice = slice(None)) -> float:
        return 100 * float(np.mean(self.responses(planned, part) > self.calls["target"][part]))


@numba.njit(nogil=True)
def road_km(land, x, y, to_x, to_y):
    east, north = to_x - x, to_y - y
    if land.is_grid:
        return abs(east * land.cos + north * land.sin) + abs(north * land.cos - east * land.sin)
    straight = math.sqrt(east * east + north * north)
    return straight * (land.detour + 0.25 / (1 + straight / 2))


@numba.njit(nogil=True)
def drive(land, x, y, to_x, to_y, time, speed_factor, pace, km_to_hold_up, hold_up):
    km, in_town, spots = road_km(land, x, y, to_x, to_y), 0.0, land.spots
    for share in (1 / 6, 0.5, 5 / 6):
        east, north = x + share * (to_x - x), y + share * (to_y - y)
        for n in range(len(spots)):
            if (east - spots[n, 0]) ** 2 + (north - spots[n, 1]) ** 2 < (1.8 * spots[n, 2]) ** 2:
                in_town += 1 / 3
                break
    hour, town_kmh = int(time // 60) % 24, land.town_kmh
    if hour in RUSH_HOURS and time % WEEK < 5 * DAY:
        town_kmh *= 1 - land.rush_slowdown
    elif not 7 <= hour < 21:
        town_kmh *= 1.1
    lost_km = land.getting_going_km
    cruising_km = km + lost_km if km > lost_km else 2 * math.sqrt(km * lost_km)
    minutes = cruising_km * 60 * (in_town / town_kmh + (1 - in_town) / land.country_kmh)
    return minutes / speed_factor * pace + (hold_up if km > km_to_hold_up else 0.0)


@numba.njit(nogil=True)
def position(crew, now):
    if now >= crew.home_at:
        return crew.home_x, crew.home_y
    share = (now - crew.freed_at) / (crew.home_at - crew.freed_at)
    return crew.x + share * (crew.home_x - crew.x), crew.y + share * (crew.home_y - crew.y)


@numba.njit(nogil=True)
def closest_crew(land, crews, call, now):
    best, least = -1, (np.inf, 0.0)
    for index in range(len(crews)):
        crew = crews[index]
        day = math.floor((now - crew.start) / DAY)
        is_on = now - crew.start - day * DAY < crew.minutes and crew.days >> day % 7 & 1
        if crew.ready_at <= now and is_on:
            x, y = position(crew, now)
            km = (call.x - x) ** 2 + (call.y - y) ** 2
            if not land.chooses_by_crow_flight:
                km = road_km(land, x, y, call.x, call.y)
            if (km, crew.freed_at) < least:
                best, least = index, (km, crew.freed_at)
    return best


@numba.njit(nogil=True)
def send(land, crew, call, now):
    en_route = now + call.turnout * (0.3 if now < crew.home_at else 1.0)
    (from_x, from_y), x, y = position(crew, now), call.x, call.y
    luck = call.pace, call.km_to_hold_up, call.hold_up
    on_scene = en_route + drive(land, from_x, from_y, x, y, en_route, call.speed_factor, *luck)
    free = on_scene + call.scene
    if not math.isnan(call.hospital_x):
        x, y, factor = call.hospital_x, call.hospital_y, 0.9 if call.rank == 0 else ORDINARY
        luck = call.back_pace, call.back_km_to_hold_up, call.back_hold_up
        free += drive(land, call.x, call.y, x, y, free, factor, *luck)
        free += call.handover
    back = drive(land, x, y, crew.home_x, crew.home_y, free, ORDINARY, 1.0, np.inf, 0.0)
    crew.x, crew.y, crew.freed_at, crew.home_at = x, y, free, free + back
    crew.ready_at = free if land.sends_on_way_home else crew.home_at
    return on_scene - call.received


@numba.njit(nogil=True)
def play(land, calls, crews):
    responses, queue = np.empty(len(calls)), np.empty(len(calls), np.int64)
    now, arrived, waiting = calls[0].ready, 0, 0
    while arrived < len(calls) or waiting:
        soonest = calls[arrived].ready if arrived < len(calls) else np.inf
        for index in range(len(crews) if waiting else 0):
            crew = crews[index]
            soonest = min(soonest, crew.start + DAY * (math.floor((now - crew.start) / DAY) + 1))
            if crew.ready_at > now:
                soonest = min(soonest, crew.ready_at)
        now = soonest
        if arrived < len(calls) and calls[arrived].ready <= now:
            place, key = waiting, (calls[arrived].rank, calls[arrived].received)
            while place and (calls[queue[place - 1]].rank, calls[queue[place - 1]].received) < key:
                queue[place] = queue[place - 1]  # the first in line is the last in the array
                place -= 1
            queue[place] = arrived
            arrived, waiting = arrived + 1, waiting + 1
        while waiting:
            first = queue[waiting - 1]
            index = closest_crew(land, crews, calls[first], now)
            if index < 0:
                break
            responses[first] = send(land, crews[index], calls[first], now)
            waiting -= 1
    return responses
