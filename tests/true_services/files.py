"""The files that a service would export from its dispatch system."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

from true_services.simulator import Point, Service, clock_of, simulate

FIRST_MONDAY = datetime(2024, 4, 8)
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
TIMES = ("received", "dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "available")


def timestamp(minutes: float | None) -> str:
    if minutes is None:
        return ""
    return (FIRST_MONDAY + timedelta(minutes=minutes)).isoformat(timespec="seconds")


def coordinates(service: Service, point: Point) -> list[str]:
    return [f"{degrees:.5f}" for degrees in service.lat_lon(point)]


def write_csv(path: Path, header: list[str], rows: list[list]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def write_files(service: Service, folder: Path | str, days: int = 56, seed: int = 0) -> None:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    times = [name for name in TIMES if name != "en_route" or service.logs_en_route]
    calls = [
        [f"C{number:06}", job.priority, *coordinates(service, job.point), job.unit]
        + [timestamp(getattr(job, name)) for name in times]
        for number, job in enumerate(simulate(service, days, seed), start=1)
    ]
    write_csv(folder / "calls.csv", ["call_id", "priority", "lat", "lon", "unit", *times], calls)
    for name, places in ("stations", service.stations), ("hospitals", service.hospitals):
        rows = [[place.name, *coordinates(service, place.point)] for place in places]
        write_csv(folder / f"{name}.csv", ["name", "lat", "lon"], rows)
    roster = [
        [
            unit.name,
            unit.station,
            clock_of(unit.start),
            clock_of(unit.end),
            " ".join(DAY_NAMES[day] for day in unit.days),
        ]
        for unit in service.units
    ]
    write_csv(folder / "roster.csv", ["unit", "station", "start", "end", "days"], roster)
