"""A discrete-event ambulance service.

Points are kilometres east and north of the service's origin. Times are minutes since 00:00 on
the Monday of the first week.
"""

import heapq
import math
import random
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

DAY = 24 * 60
WEEK = 7 * DAY
EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)
RUSH_HOURS = (7, 8, 16, 17)
KM_PER_DEGREE = 111.195
BATCHES = 40
# What a plan may change; anything else is a typing mistake that would pass for "no effect".
PLAN_KEYS = {
    *("demand", "handover_minutes", "scene_minutes"),
    *("add", "remove", "move", "open", "close"),
}

Point = tuple[float, float]


@dataclass(frozen=True)
class Place:
    name: str
    point: Point


@dataclass(frozen=True)
class Hospital(Place):
    handover_minutes: float = 20


@dataclass(frozen=True)
class HotSpot:
    """A built-up area, which both makes calls and slows traffic."""

    point: Point
    radius_km: float
    day_weight: float
    night_weight: float


@dataclass(frozen=True)
class Priority:
    label: str
    target_minutes: float
    share: float
    handling_minutes: float
    speed_factor: float
    scene_minutes: float
    transport_chance: float


@dataclass(frozen=True)
class Unit:
    """A shift belongs to the day it starts on, and lasts 24 hours if it ends when it starts."""

    name: str
    station: str
    start: int = 0
    end: int = 0
    days: tuple[int, ...] = EVERY_DAY

    @property
    def shift_minutes(self) -> int:
        return (self.end - self.start) % DAY or DAY

    @property
    def is_always_on(self) -> bool:
        return self.shift_minutes == DAY and len(self.days) == 7

    def is_on_duty(self, minute_of_week: float) -> bool:
        day, minutes_into_shift = divmod(minute_of_week - self.start, DAY)
        return minutes_into_shift < self.shift_minutes and day % 7 in self.days


@dataclass(frozen=True)
class Service:
    name: str
    origin: tuple[float, float]  # latitude, longitude
    size_km: Point
    hot_spots: tuple[HotSpot, ...]
    background_weight: float
    calls_per_day: float
    hour_weights: tuple[float, ...]
    weekday_weights: tuple[float, ...]
    priorities: tuple[Priority, ...]
    stations: tuple[Place, ...]
    hospitals: tuple[Hospital, ...]
    units: tuple[Unit, ...]
    first_weekday: int = 0
    daily_spread: float = 0.06  # whole days are busy or quiet, so counts are not quite Poisson
    turnout_minutes: float = 1.0
    night_turnout_factor: float = 1.4
    town_kmh: float = 45
    country_kmh: float = 75
    rush_slowdown: float = 0.2
    getting_going_km: float = 0.6
    detour: float = 1.3
    drive_spread: float = 0.25
    hold_ups_per_km: float = 0.015
    scene_shape: float = 4
    left_at_home_factor: float = 1.3  # patients who are not taken in keep the crew longer
    other_hospital_chance: float = 0.15
    afternoon_handover_factor: float = 1.2
    street_grid_degrees: float | None = None
    sends_on_way_home: bool = True
    chooses_by_crow_flight: bool = False
    logs_en_route: bool = True

    @property
    def targets(self) -> dict[str, float]:
        return {priority.label: priority.target_minutes for priority in self.priorities}

    @cached_property
    def station_points(self) -> dict[str, Point]:
        return {station.name: station.point for station in self.stations}

    def lat_lon(self, point: Point) -> tuple[float, float]:
        lat, lon = self.origin
        km_per_degree_east = KM_PER_DEGREE * math.cos(math.radians(lat))
        return lat + point[1] / KM_PER_DEGREE, lon + point[0] / km_per_degree_east

    def point_at(self, lat: float, lon: float) -> Point:
        km_per_degree_east = KM_PER_DEGREE * math.cos(math.radians(self.origin[0]))
        return (lon - self.origin[1]) * km_per_degree_east, (lat - self.origin[0]) * KM_PER_DEGREE


class Luck(NamedTuple):
    """The chance in one drive, whoever makes it and from wherever."""

    pace: float
    km_to_hold_up: float
    hold_up_minutes: float


class Call(NamedTuple):
    received: float
    rank: int  # of its priority, 0 for the most urgent
    point: Point
    handling_minutes: float
    turnout_minutes: float
    scene_minutes: float
    hospital: Hospital | None
    handover_minutes: float
    luck_to_scene: Luck
    luck_to_hospital: Luck


class Job(NamedTuple):
    priority: str
    point: Point
    unit: str
    received: float
    dispatched: float
    en_route: float
    on_scene: float
    left_scene: float | None
    at_hospital: float | None
    available: float
    queued: bool
    late: bool


def hour_of(time: float) -> int:
    return int(time // 60) % 24


def is_night(time: float) -> bool:
    return not 7 <= hour_of(time) < 21


def minute_of_day(clock: str) -> int:
    hours, minutes = clock.split(":")
    return (60 * int(hours) + int(minutes)) % DAY


def clock_of(minute: int) -> str:
    return f"{minute // 60 % 24:02}:{minute % 60:02}"


def nearest(places, point: Point):
    return min(places, key=lambda place: math.dist(place.point, point))


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def draw_point(service: Service, night: bool, rng: random.Random) -> Point:
    weights = [spot.night_weight if night else spot.day_weight for spot in service.hot_spots]
    [spot] = rng.choices([*service.hot_spots, None], [*weights, service.background_weight])
    width, height = service.size_km
    if spot is None:
        return width * (rng.random() - 0.5), height * (rng.random() - 0.5)
    while True:
        x, y = rng.gauss(spot.point[0], spot.radius_km), rng.gauss(spot.point[1], spot.radius_km)
        if abs(x) <= width / 2 and abs(y) <= height / 2:
            return x, y


def draw_luck(service: Service, rng: random.Random) -> Luck:
    spread = service.drive_spread
    return Luck(
        pace=rng.triangular(1 - spread, 1 + 1.5 * spread, 1 - 0.5 * spread),
        km_to_hold_up=rng.expovariate(service.hold_ups_per_km),
        hold_up_minutes=rng.uniform(1, 6),
    )


def draw_duration(mean: float, shape: float, rng: random.Random) -> float:
    return mean * rng.gammavariate(shape, 1 / shape)


def draw_hospital(service: Service, point: Point, rng: random.Random) -> Hospital:
    closest = nearest(service.hospitals, point)
    others = [hospital for hospital in service.hospitals if hospital is not closest]
    return (
        rng.choice(others) if others and rng.random() < service.other_hospital_chance else closest
    )


def draw_call(service: Service, received: float, rng: random.Random) -> Call:
    night = is_night(received)
    shares = [priority.share for priority in service.priorities]
    [rank] = rng.choices(range(len(shares)), shares)
    priority = service.priorities[rank]
    point = draw_point(service, night, rng)
    handling = priority.handling_minutes * (0.4 + draw_duration(0.6, 2, rng))
    turnout = service.turnout_minutes * rng.triangular(0.3, 2.0, 0.7)
    if night:
        turnout *= service.night_turnout_factor
    scene = draw_duration(priority.scene_minutes, service.scene_shape, rng)
    hospital, handover = None, 0.0
    if rng.random() < priority.transport_chance:
        hospital = draw_hospital(service, point, rng)
        handover = hospital.handover_minutes * (0.35 + draw_duration(0.65, 2, rng))
        if 12 <= hour_of(received) < 20:
            handover *= service.afternoon_handover_factor
    else:
        scene *= service.left_at_home_factor
    lucks = draw_luck(service, rng), draw_luck(service, rng)
    return Call(received, rank, point, handling, turnout, scene, hospital, handover, *lucks)


def calls_of_day(service: Service, day: int, seed: int, demand: float) -> list[Call]:
    """Demand comes in layers as large as today's, so more of it only ever adds calls."""
    busyness = random.Random(f"{service.name} {seed} {day}").gauss(0, service.daily_spread)
    expected = (
        service.calls_per_day
        * math.exp(busyness - service.daily_spread**2 / 2)
        * service.weekday_weights[day % 7]
        / statistics.fmean(service.weekday_weights)
    )
    calls = []
    for layer in range(math.ceil(demand)):
        rng = random.Random(f"{service.name} {seed} {day} {layer}")
        level = layer
        while (level := level + rng.expovariate(expected)) < min(demand, layer + 1):
            [hour] = rng.choices(range(24), service.hour_weights)
            calls.append(draw_call(service, day * DAY + 60 * (hour + rng.random()), rng))
    return sorted(calls, key=lambda call: call.received)


class Roads:
    def __init__(self, service: Service):
        self.service = service
        angle = math.radians(service.street_grid_degrees or 0)
        self.cos, self.sin = math.cos(angle), math.sin(angle)

    def km(self, start: Point, end: Point) -> float:
        if self.service.street_grid_degrees is None:
            straight = math.dist(start, end)
            # Short trips wind through side streets, and long ones find a main road.
            return straight * (self.service.detour + 0.25 / (1 + straight / 2))
        east, north = end[0] - start[0], end[1] - start[1]
        return abs(east * self.cos + north * self.sin) + abs(north * self.cos - east * self.sin)

    def is_built_up(self, point: Point) -> bool:
        for spot in self.service.hot_spots:
            if math.dist(point, spot.point) < 1.8 * spot.radius_km:
                return True
        return False

    def minutes(
        self, start: Point, end: Point, time: float, speed_factor: float, luck: Luck | None = None
    ) -> float:
        service = self.service
        km = self.km(start, end)
        in_town = sum(self.is_built_up(between(start, end, at)) for at in (1 / 6, 0.5, 5 / 6)) / 3
        town_kmh = service.town_kmh
        if hour_of(time) in RUSH_HOURS and time % WEEK < 5 * DAY:
            town_kmh *= 1 - service.rush_slowdown
        elif is_night(time):
            town_kmh *= 1.1
        minutes_per_km = 60 * (in_town / town_kmh + (1 - in_town) / service.country_kmh)
        # Speeding up and braking: a short trip never reaches cruising speed.
        lost_km = service.getting_going_km
        cruising_km = km + lost_km if km > lost_km else 2 * math.sqrt(km * lost_km)
        minutes = cruising_km * minutes_per_km / speed_factor
        if luck is None:
            return minutes
        return minutes * luck.pace + (luck.hold_up_minutes if km > luck.km_to_hold_up else 0)


@dataclass(slots=True)
class Crew:
    unit: Unit
    home: Point
    always_on: bool
    freed_where: Point
    freed_at: float = -math.inf
    home_at: float = -math.inf
    ready_at: float = -math.inf

    def position(self, now: float) -> Point:
        if now >= self.home_at:
            return self.home
        share = (now - self.freed_at) / (self.home_at - self.freed_at)
        return between(self.freed_where, self.home, share)


class Dispatcher:
    ORDINARY_SPEED_FACTOR = 0.75

    def __init__(self, service: Service, extra_scene: float, extra_handover: float):
        self.service = service
        self.extra_scene = extra_scene
        self.extra_handover = extra_handover
        self.roads = Roads(service)
        self.crews = []
        for unit in service.units:
            home = service.station_points[unit.station]
            self.crews.append(Crew(unit, home, unit.is_always_on, freed_where=home))
        # An event is a call ready to be dispatched or, without one, a crew that may be free.
        self.events: list[tuple[float, int, Call | None]] = []
        self.events_made = 0
        self.queue: list[tuple[int, float, float, Call]] = []

    def schedule(self, time: float, call: Call | None = None) -> None:
        self.events_made += 1
        heapq.heappush(self.events, (time, self.events_made, call))

    def play_day(self, day: int, calls: list[Call]) -> Iterator[Job]:
        for start in {unit.start for unit in self.service.units}:
            self.schedule(day * DAY + start)
        for call in calls:
            self.schedule(call.received + call.handling_minutes, call)
        while self.events and self.events[0][0] < (day + 1) * DAY:
            now, _, call = heapq.heappop(self.events)
            if call is not None:
                heapq.heappush(self.queue, (call.rank, call.received, now, call))
            while self.queue and (crew := self.closest_crew(self.queue[0][-1].point, now)):
                _, _, waiting_since, first = heapq.heappop(self.queue)
                yield self.send(crew, first, now, queued=now > waiting_since)

    def closest_crew(self, point: Point, now: float) -> Crew | None:
        """Of crews equally close, the one that has rested longest."""
        km = math.dist if self.service.chooses_by_crow_flight else self.roads.km
        best, best_key = None, (math.inf, 0.0)
        for crew in self.crews:
            if crew.ready_at <= now and (crew.always_on or crew.unit.is_on_duty(now)):
                key = km(crew.position(now), point), crew.freed_at
                if key < best_key:
                    best, best_key = crew, key
        return best

    def send(self, crew: Crew, call: Call, now: float, queued: bool) -> Job:
        priority = self.service.priorities[call.rank]
        drive = self.roads.minutes
        already_in_vehicle = now < crew.home_at
        en_route = now + call.turnout_minutes * (0.3 if already_in_vehicle else 1)
        on_scene = en_route + drive(
            crew.position(now), call.point, en_route, priority.speed_factor, call.luck_to_scene
        )
        available = on_scene + max(0, call.scene_minutes + self.extra_scene)
        where, left_scene, at_hospital = call.point, None, None
        if call.hospital is not None:
            where, left_scene = call.hospital.point, available
            speed_factor = 0.9 if call.rank == 0 else self.ORDINARY_SPEED_FACTOR
            at_hospital = left_scene + drive(
                call.point, where, left_scene, speed_factor, call.luck_to_hospital
            )
            available = at_hospital + max(0, call.handover_minutes + self.extra_handover)
        crew.freed_where, crew.freed_at = where, available
        crew.home_at = available + drive(where, crew.home, available, self.ORDINARY_SPEED_FACTOR)
        crew.ready_at = available if self.service.sends_on_way_home else crew.home_at
        self.schedule(crew.ready_at)
        times = call.received, now, en_route, on_scene, left_scene, at_hospital, available
        late = on_scene - call.received > priority.target_minutes
        return Job(priority.label, call.point, crew.unit.name, *times, queued, late)


def changed_unit(unit: Unit, change: dict) -> Unit:
    hours = {key: minute_of_day(change[key]) for key in ("start", "end") if key in change}
    return replace(unit, station=change.get("station", unit.station), **hours)


def with_planned_fleet(service: Service, plan: dict) -> Service:
    stations = {station.name: station for station in service.stations}
    for new in plan.get("open", ()):
        stations[new["name"]] = Place(new["name"], service.point_at(new["lat"], new["lon"]))
    units = {unit.name: unit for unit in service.units}
    for name in plan.get("remove", ()):
        del units[name]
    for move in plan.get("move", ()):
        units[move["unit"]] = changed_unit(units[move["unit"]], move)
    for number, new in enumerate(plan.get("add", ()), start=1):
        units[f"New {number}"] = changed_unit(Unit(f"New {number}", new["station"]), new)
    closed = {name: stations.pop(name) for name in plan.get("close", ())}
    for name, unit in units.items():
        if unit.station in closed:
            home = nearest(stations.values(), closed[unit.station].point)
            units[name] = replace(unit, station=home.name)
    return replace(service, stations=tuple(stations.values()), units=tuple(units.values()))


def play(service: Service, days: int, seed: int, plan: dict) -> Iterator[Job]:
    """Yield the job of every call received in the period, in order of dispatch."""
    if unknown := plan.keys() - PLAN_KEYS:
        raise ValueError(f"unknown plan keys: {sorted(unknown)}")
    service = with_planned_fleet(service, plan)
    if not service.units:
        raise ValueError("the plan leaves no units")
    dispatcher = Dispatcher(service, plan.get("scene_minutes", 0), plan.get("handover_minutes", 0))
    first, end = service.first_weekday, service.first_weekday + days
    # A day on either side, so that the period neither starts empty nor ends without new calls.
    day = first - 1
    while day <= end or dispatcher.queue:
        calls = calls_of_day(service, day, seed, plan.get("demand", 1)) if day <= end else []
        for job in dispatcher.play_day(day, calls):
            if first * DAY <= job.received < end * DAY:
                yield job
        day += 1


def simulate(service: Service, days: int, seed: int, plan: dict | None = None) -> list[Job]:
    return sorted(play(service, days, seed, plan or {}), key=lambda job: job.received)


def late_fraction(jobs: list[Job]) -> float:
    return sum(job.late for job in jobs) / len(jobs)


def late_percent(service: Service, plan: dict, days: int, seed: int) -> tuple[float, list[float]]:
    """The late share in percent, and how far each batch of the period pulls it from there."""
    late, calls = [0] * BATCHES, [0] * BATCHES
    for job in play(service, days, seed, plan):
        batch = int((job.received / DAY - service.first_weekday) / days * BATCHES)
        late[batch] += job.late
        calls[batch] += 1
    share, batch_size = sum(late) / sum(calls), sum(calls) / BATCHES
    pulls = [100 * (k - share * n) / batch_size for k, n in zip(late, calls, strict=True)]
    return 100 * share, pulls


@lru_cache
def late_percent_today(service: Service, days: int, seed: int) -> tuple[float, list[float]]:
    return late_percent(service, {}, days, seed)


def true_change(service: Service, plan: dict, days: int, seed: int = 1000) -> tuple[float, float]:
    """The change in the late share in percentage points, and its standard error.

    The default seed differs from the log's, so the truth is not measured on the logged calls.
    """
    today, pulls_today = late_percent_today(service, days, seed)
    planned, pulls_planned = late_percent(service, plan, days, seed)
    differences = [after - before for before, after in zip(pulls_today, pulls_planned, strict=True)]
    return planned - today, statistics.stdev(differences) / math.sqrt(BATCHES)
