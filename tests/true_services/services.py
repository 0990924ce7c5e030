"""Three fixed services, any number of drawn ones, and the questions to ask of them."""

import math
import random
import statistics
from collections import Counter
from dataclasses import replace

from true_services.simulator import (
    DAY,
    EVERY_DAY,
    WEEK,
    Hospital,
    HotSpot,
    Job,
    Place,
    Point,
    Priority,
    Service,
    Unit,
    clock_of,
    draw_point,
    minute_of_day,
    nearest,
    simulate,
)

WEEKDAYS = (0, 1, 2, 3, 4)
ALWAYS = ("00:00", "00:00", EVERY_DAY)
HOUR_WEIGHTS = (
    *(0.78, 0.68, 0.60, 0.53, 0.49, 0.51, 0.62, 0.84, 1.08, 1.27, 1.35, 1.35),
    *(1.31, 1.27, 1.23, 1.21, 1.22, 1.24, 1.24, 1.20, 1.14, 1.06, 0.97, 0.87),
)


def fleet(prefix: str, *shifts: tuple) -> tuple[Unit, ...]:
    """Number the units, each given as its station, start, end and days."""
    return tuple(
        Unit(f"{prefix}{number}", station, minute_of_day(start), minute_of_day(end), days)
        for number, (station, start, end, days) in enumerate(shifts, start=1)
    )


def around_the_clock(*stations: str) -> list[tuple]:
    return [(station, *ALWAYS) for station in stations]


TOWN = Service(
    name="town",
    origin=(52.09, 5.11),
    size_km=(18, 15),
    hot_spots=(
        HotSpot((0, 0), 1.4, day_weight=40, night_weight=28),
        HotSpot((-1, 4), 1.2, day_weight=14, night_weight=24),
        HotSpot((5, -1), 1.1, day_weight=20, night_weight=14),
        HotSpot((-5, -3), 1.0, day_weight=12, night_weight=22),
    ),
    background_weight=13,
    calls_per_day=45,
    hour_weights=HOUR_WEIGHTS,
    weekday_weights=(1.06, 1.0, 0.98, 0.99, 1.05, 0.98, 0.94),
    priorities=(
        Priority("urgent", 12, 0.45, 1.4, speed_factor=1, scene_minutes=18, transport_chance=0.75),
        Priority("routine", 20, 0.55, 2.5, 0.78, scene_minutes=20, transport_chance=0.6),
    ),
    stations=(
        Place("Central", (0.5, -0.4)),
        Place("North", (-1.4, 4.5)),
        Place("East", (5.6, -0.2)),
        Place("West", (-5.5, -2.2)),
    ),
    hospitals=(Hospital("General", (1.6, 1.3), 18),),
    units=fleet(
        "M",
        *around_the_clock("Central", "North", "East", "West"),
        ("Central", "07:00", "23:00", EVERY_DAY),
        ("Central", "09:00", "17:00", WEEKDAYS),
    ),
    first_weekday=2,
)

COUNTY = Service(
    name="county",
    origin=(44.6, -89.7),
    size_km=(52, 46),
    hot_spots=(
        HotSpot((2, 1), 2.0, day_weight=32, night_weight=24),
        HotSpot((-16, 12), 1.3, day_weight=12, night_weight=12),
        HotSpot((17, -13), 1.4, day_weight=13, night_weight=12),
        HotSpot((15, 15), 0.9, day_weight=6, night_weight=8),
        HotSpot((-17, -13), 0.9, day_weight=6, night_weight=8),
        HotSpot((-1, -17), 0.7, day_weight=4, night_weight=5),
    ),
    background_weight=29,
    calls_per_day=30,
    hour_weights=tuple(weight**1.2 for weight in HOUR_WEIGHTS),
    weekday_weights=(1.02, 0.96, 0.96, 0.98, 1.05, 1.08, 0.95),
    priorities=(
        Priority("emergency", 15, 0.6, 1.5, 1, scene_minutes=19, transport_chance=0.75),
        Priority("non-emergency", 22, 0.4, 2.2, 0.8, scene_minutes=21, transport_chance=0.6),
    ),
    stations=(
        Place("County Seat", (1, 2)),
        Place("Pine Falls", (-15, 12.5)),
        Place("Millbrook", (16, -12)),
        Place("Lakeside", (15.5, 14)),
        Place("Elk Grove", (-17.5, -12)),
        Place("Southfork", (-1, -16)),
        Place("Crossroads", (-3, 17)),
    ),
    hospitals=(Hospital("Memorial", (3.5, 0), 17), Hospital("Pine Falls Clinic", (-17, 11), 12)),
    units=fleet(
        "A",
        *around_the_clock("County Seat", "County Seat", "Pine Falls", "Millbrook", "Millbrook"),
        *around_the_clock("Lakeside", "Elk Grove", "Southfork", "Crossroads"),
        ("County Seat", "07:00", "19:00", EVERY_DAY),
        ("Pine Falls", "08:00", "20:00", EVERY_DAY),
    ),
    first_weekday=5,
    turnout_minutes=1.6,
    night_turnout_factor=1.8,
    town_kmh=52,
    country_kmh=88,
    rush_slowdown=0.08,
    detour=1.27,
    hold_ups_per_km=0.008,
    other_hospital_chance=0.12,
    sends_on_way_home=False,
    chooses_by_crow_flight=True,
    logs_en_route=False,
)

CITY = Service(
    name="city",
    origin=(-37.8, 145.0),
    size_km=(24, 20),
    hot_spots=(
        HotSpot((0, 0), 1.7, day_weight=32, night_weight=18),
        HotSpot((-5, 4), 2.0, day_weight=13, night_weight=19),
        HotSpot((6, 4), 2.0, day_weight=14, night_weight=17),
        HotSpot((4, -5), 1.8, day_weight=13, night_weight=19),
        HotSpot((-6.5, -4.5), 1.5, day_weight=12, night_weight=10),
    ),
    background_weight=16,
    calls_per_day=250,
    hour_weights=HOUR_WEIGHTS,
    weekday_weights=(1.04, 0.99, 0.98, 0.99, 1.05, 1.0, 0.95),
    priorities=(
        Priority("P1", 10, 0.15, 1.1, speed_factor=1, scene_minutes=24, transport_chance=0.85),
        Priority("P2", 15, 0.5, 1.8, speed_factor=0.95, scene_minutes=22, transport_chance=0.7),
        Priority("P3", 30, 0.35, 3.0, speed_factor=0.75, scene_minutes=23, transport_chance=0.55),
    ),
    stations=(
        Place("Downtown", (0.4, 0.6)),
        Place("Market", (-1.5, -1.6)),
        Place("Northwest", (-5.6, 4.8)),
        Place("University", (-3, 2.5)),
        Place("Northeast", (7, 5)),
        Place("Parkside", (3.8, 2)),
        Place("Southeast", (4.6, -5.6)),
        Place("Riverside", (2, -3)),
        Place("Docks", (-7, -4)),
        Place("Hillcrest", (0.5, 7)),
        Place("Airport", (9, -2)),
    ),
    hospitals=(
        Hospital("Royal", (1, -0.8), 30),
        Hospital("St Anne", (-5.5, 2.6), 22),
        Hospital("Eastern", (6.8, 2.5), 25),
    ),
    units=fleet(
        "U",
        *around_the_clock("Downtown", "Downtown", "Market", "Northwest", "Northwest", "University"),
        *around_the_clock("Northeast", "Parkside", "Southeast", "Southeast", "Riverside", "Docks"),
        *around_the_clock("Hillcrest", "Airport"),
        ("Downtown", "07:00", "19:00", EVERY_DAY),
        ("Market", "07:00", "19:00", EVERY_DAY),
        ("Northeast", "08:00", "20:00", EVERY_DAY),
        ("Docks", "08:00", "20:00", EVERY_DAY),
        ("University", "10:00", "22:00", EVERY_DAY),
        ("Parkside", "10:00", "22:00", EVERY_DAY),
        ("Riverside", "12:00", "00:00", EVERY_DAY),
        ("Northeast", "14:00", "02:00", EVERY_DAY),
        ("Downtown", "09:00", "17:00", WEEKDAYS),
        ("Market", "18:00", "04:00", (4, 5)),
    ),
    town_kmh=42,
    country_kmh=60,
    rush_slowdown=0.25,
    hold_ups_per_km=0.025,
    other_hospital_chance=0.25,
    street_grid_degrees=20,
)

PART_TIME_SHIFTS = (
    ("07:00", "19:00", EVERY_DAY),
    ("08:00", "20:00", EVERY_DAY),
    ("07:30", "23:00", EVERY_DAY),
    ("10:00", "22:00", EVERY_DAY),
    ("12:00", "02:00", EVERY_DAY),
    ("08:00", "18:00", WEEKDAYS),
)
# For each kind: the fixed service it resembles, and ranges of stations, hospitals and utilisation.
KINDS = (
    (TOWN, (4, 5), (1, 2), (0.25, 0.42)),
    (COUNTY, (6, 8), (1, 3), (0.12, 0.22)),
    (CITY, (9, 13), (2, 4), (0.5, 0.63)),
)


def busy_minutes(jobs: list[Job]) -> float:
    return sum(job.available - job.dispatched for job in jobs)


def duty_share(unit: Unit) -> float:
    return unit.shift_minutes * len(unit.days) / WEEK


def utilisation(service: Service, jobs: list[Job], days: int) -> float:
    return busy_minutes(jobs) / (days * DAY * sum(map(duty_share, service.units)))


def typical_points(service: Service) -> list[Point]:
    rng = random.Random(service.name)
    return [draw_point(service, night=index % 3 == 0, rng=rng) for index in range(900)]


def catchments(stations: tuple[Place, ...], points: list[Point]) -> Counter[str]:
    return Counter(nearest(stations, point).name for point in points)


def best_new_site(sites: list[Point], points: list[Point], candidates: list[Point]) -> Point:
    """The candidate that most shortens the distance from the points to their nearest site."""
    now = [min((math.dist(site, point) for site in sites), default=math.inf) for point in points]
    return min(
        candidates,
        key=lambda new: sum(
            min(km, math.dist(new, point)) for km, point in zip(now, points, strict=True)
        ),
    )


def draw_sites(count: int, points: list[Point], rng: random.Random) -> list[Point]:
    """Sensible but not optimal, since each is the best of only a few plots."""
    sites: list[Point] = []
    for _ in range(count):
        sites.append(best_new_site(sites, points, rng.sample(points, 10)))
    return sites


def draw_conditions(like: Service, name: str, rng: random.Random) -> Service:
    """Vary all but the buildings, the fleet and the targets."""

    def near(value: float, spread: float = 0.25) -> float:
        return value * rng.uniform(1 - spread, 1 + spread)

    width, height = near(like.size_km[0]), near(like.size_km[1])
    hot_spots = tuple(
        HotSpot(
            (width * rng.uniform(-0.36, 0.36), height * rng.uniform(-0.36, 0.36)),
            near(spot.radius_km),
            near(spot.day_weight, 0.4),
            near(spot.night_weight, 0.4),
        )
        for spot in like.hot_spots
    )
    priorities = tuple(
        replace(
            priority,
            share=near(priority.share, 0.4),
            handling_minutes=near(priority.handling_minutes, 0.4),
            scene_minutes=near(priority.scene_minutes),
            transport_chance=near(priority.transport_chance, 0.15),
        )
        for priority in rng.choice((like, like, TOWN, CITY)).priorities
    )
    peakedness, hours_earlier = rng.uniform(0.7, 1.3), rng.randint(-2, 1)
    return replace(
        like,
        name=name,
        origin=(rng.uniform(-45, 62), rng.uniform(-125, 150)),
        size_km=(width, height),
        hot_spots=hot_spots,
        background_weight=near(like.background_weight, 0.5),
        calls_per_day=near(like.calls_per_day),
        hour_weights=tuple(
            HOUR_WEIGHTS[(hour + hours_earlier) % 24] ** peakedness for hour in range(24)
        ),
        weekday_weights=tuple(near(1, 0.08) for _ in EVERY_DAY),
        priorities=priorities,
        first_weekday=rng.randrange(7),
        daily_spread=rng.uniform(0, 0.1),
        turnout_minutes=near(like.turnout_minutes, 0.4),
        night_turnout_factor=rng.uniform(1, 1.8),
        town_kmh=near(like.town_kmh, 0.15),
        country_kmh=near(like.country_kmh, 0.15),
        rush_slowdown=near(like.rush_slowdown, 0.5),
        getting_going_km=rng.uniform(0.3, 1),
        detour=rng.uniform(1.2, 1.4),
        drive_spread=rng.uniform(0.15, 0.4),
        hold_ups_per_km=near(like.hold_ups_per_km, 0.6),
        scene_shape=rng.uniform(2.5, 6),
        left_at_home_factor=rng.uniform(0.7, 1.5),
        other_hospital_chance=rng.uniform(0.05, 0.3),
        afternoon_handover_factor=rng.uniform(1, 1.35),
        street_grid_degrees=rng.uniform(0, 90) if rng.random() < 0.4 else None,
        sends_on_way_home=rng.random() < 0.7,
        chooses_by_crow_flight=rng.random() < 0.4,
        logs_en_route=rng.random() < 0.7,
    )


def pilot_days(service: Service) -> int:
    return 7 * math.ceil(3000 / service.calls_per_day / 7)


def with_drawn_fleet(service: Service, wanted_utilisation: float, rng: random.Random) -> Service:
    names = [station.name for station in service.stations]
    ample = replace(service, units=fleet("M", *around_the_clock(*names * 4)))
    days = pilot_days(service)
    units_needed = busy_minutes(simulate(ample, days, seed=-1)) / (days * DAY) / wanted_utilisation
    if not service.sends_on_way_home:
        units_needed *= 1.15  # the drive home is lost too
    calls = catchments(service.stations, typical_points(service))
    always_on = max(3, round(units_needed * rng.uniform(0.72, 0.85)))
    shifts: list[tuple] = []
    while sum(map(duty_share, fleet("M", *shifts))) < units_needed:
        based = Counter(shift[0] for shift in shifts)
        home = max(names, key=lambda name: (not based[name], calls[name] / (based[name] + 1)))
        shifts.append(
            (home, *(ALWAYS if len(shifts) < always_on else rng.choice(PART_TIME_SHIFTS)))
        )
    return replace(service, units=fleet("M", *shifts))


def with_attainable_targets(service: Service, late_share: float) -> Service:
    jobs = simulate(service, pilot_days(service), seed=-1)
    priorities: list[Priority] = []
    for priority in service.priorities:
        responses = [job.on_scene - job.received for job in jobs if job.priority == priority.label]
        target = round(statistics.quantiles(responses, n=100)[round(99 - 100 * late_share)])
        if priorities:
            target = max(target, priorities[-1].target_minutes + 2)
        priorities.append(replace(priority, target_minutes=target))
    return replace(service, priorities=tuple(priorities))


def random_service(seed: int) -> Service:
    """A town, a county or a city, as the seed leaves 0, 1 or 2 when divided by three."""
    rng = random.Random(seed)
    like, station_range, hospital_range, utilisation_range = KINDS[seed % 3]
    service = draw_conditions(like, f"{like.name}-{seed}", rng)
    points = typical_points(service)
    station_sites = draw_sites(rng.randint(*station_range), points, rng)
    hospital_sites = draw_sites(rng.randint(*hospital_range), points, rng)
    handover = like.hospitals[0].handover_minutes
    service = replace(
        service,
        stations=tuple(Place(f"Station {n}", site) for n, site in enumerate(station_sites, 1)),
        hospitals=tuple(
            Hospital(f"Hospital {n}", site, handover * rng.uniform(0.65, 1.25))
            for n, site in enumerate(hospital_sites, 1)
        ),
    )
    service = with_drawn_fleet(service, rng.uniform(*utilisation_range), rng)
    return with_attainable_targets(service, late_share=rng.uniform(0.09, 0.2))


def questions(service: Service) -> dict[str, dict]:
    """Ten plans, chosen from the map and the roster alone."""
    points = typical_points(service)
    calls = catchments(service.stations, points)
    cover = dict.fromkeys(service.station_points, 0.0)
    for unit in service.units:
        cover[unit.station] += duty_share(unit)

    def strain(station: str) -> float:
        return calls[station] / max(cover[station], 0.25)

    always_on = [unit for unit in service.units if unit.is_always_on]
    part_time = [unit for unit in service.units if not unit.is_always_on]
    spare = min(always_on, key=lambda unit: strain(unit.station))
    strained = max((name for name in cover if name != spare.station), key=strain)
    # The best staffed station can most easily give a unit up.
    donor = max(always_on, key=lambda unit: cover[unit.station])
    quietest = min((name for name in cover if cover[name]), key=lambda name: calls[name])
    site = best_new_site(list(service.station_points.values()), points, points[:150])
    lat, lon = service.lat_lon(site)
    if part_time:
        shifted = part_time[0]
        start, end = clock_of(shifted.start + 5 * 60), clock_of(shifted.end + 5 * 60)
    else:
        shifted, start, end = spare, "08:00", "20:00"
    return {
        "more demand": {"demand": 1.15},
        "longer handovers": {"handover_minutes": 10},
        "longer scenes": {"scene_minutes": 5},
        "add a unit": {"add": [{"station": strained}]},
        "add a day unit": {"add": [{"station": strained, "start": "08:00", "end": "20:00"}]},
        "remove a unit": {"remove": [spare.name]},
        "move a unit": {"move": [{"unit": spare.name, "station": strained}]},
        "change hours": {"move": [{"unit": shifted.name, "start": start, "end": end}]},
        "open a station": {
            "open": [{"name": "Ring Road", "lat": round(lat, 5), "lon": round(lon, 5)}],
            "move": [{"unit": donor.name, "station": "Ring Road"}],
        },
        "close a station": {"close": [quietest]},
    }
