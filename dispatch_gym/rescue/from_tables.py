"""An instance from two tables that a person would type: units, and incidents."""

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import TableFile, is_blank
from dispatch_gym.rescue.instance import DEFAULT_SPEED, MAX_INCIDENTS, MAX_UNITS, TableContent
from dispatch_gym.rescue.notes import listed
from dispatch_gym.rescue.places import Places
from dispatch_gym.rescue.tables import quantities
from dispatch_gym.rescue.tables.capabilities import read_capabilities
from dispatch_gym.rescue.tables.columns import RoleTable
from dispatch_gym.rescue.tables.coordinates import read_places
from dispatch_gym.rescue.tables.severities import read_severities
from dispatch_gym.rescue.tables.times import read_times

LONG_DRIVE = 4 * 60  # minutes, beyond which a place or a speed is likely to be wrong
LONG_WORK = 24 * 60


def read_tables(
    units: PathLike,
    incidents: PathLike,
    speed: float = DEFAULT_SPEED,
    *,
    start: str | None = None,
    may_find_start: bool = True,
    crs: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> TableContent:
    """Read a table of units and a table of incidents, given in either order.

    What is assumed, looks wrong or is not used is told in warnings.

    Args:
        units: A table with each unit's name, place and capabilities, and perhaps its speed and
            when it is available.
        incidents: A table with each incident's name, place, severity, needs and duration, and
            perhaps its deadline and when it was reported.
        speed: Along straight lines in km/h, of each unit that has none of its own.
        start: The clock time of minute 0, such as "14:30".
        may_find_start: Whether the first report may stand in for a missing start.
        crs: The system of x and y, such as "EPSG:27700".
        separator: Between the cells. By default it is found from each file.
        encoding: Of the files. By default it is found from each.

    Returns:
        The content of an instance file, for `read_instance`. Its times are in minutes.
    """
    speed = validation.number("--speed", speed, quantities.MIN_SPEED, quantities.MAX_SPEED)

    def opened(path: PathLike, noun: str, max_rows: int) -> RoleTable:
        return RoleTable(TableFile(path, noun, separator=separator, encoding=encoding), max_rows)

    unit_table = opened(units, "unit", MAX_INCIDENTS)  # as it may turn out to hold the incidents
    incident_table = opened(incidents, "incident", MAX_INCIDENTS)
    if _holds_incidents(unit_table) and not _holds_incidents(incident_table):
        unit_table = opened(incidents, "unit", MAX_UNITS)
        incident_table = opened(units, "incident", MAX_INCIDENTS)
    unit_table.take_rows("unit")
    incident_table.take_rows("incident")

    (starts, scenes), in_degrees = read_places((unit_table, incident_table), crs)
    speeds = quantities.read_speeds(unit_table, speed)
    written = unit_table.written_names, incident_table.written_names
    places = Places(starts, scenes, in_degrees, float(speeds.max()), *written)
    factors = places.speed / speeds
    capabilities, needs = read_capabilities(unit_table, incident_table)
    content = TableContent(
        units=unit_table.names,
        incidents=incident_table.names,
        severity=read_severities(incident_table).tolist(),
        requires=needs,
        capabilities=capabilities,
        processing=np.tile(_durations(incident_table), (len(starts), 1)),
        travel=places.minutes_to_incidents(scenes),
        start_travel=places.minutes_to_incidents(starts) * factors[:, None],
    )
    if (factors != 1).any():
        content["travel_factor"] = factors.tolist()
    content.places = places
    times, content.start = read_times(unit_table, incident_table, start, may_find_start)
    for role, minutes in times.items():
        content[role] = [None if np.isnan(minute) else minute for minute in minutes.tolist()]

    _note_long_drives(unit_table, incident_table, content["start_travel"])
    if unit_table.has("shift end") and not all(map(is_blank, unit_table.cells("shift end"))):
        unit_table.note(
            f"{unit_table.title('shift end')!r} is not used, so a unit may be given work after "
            "its shift ends. When it does end, remove its row and plan again with --under-way."
        )
    unit_table.note_unused()
    incident_table.note_unused()
    return content


def _holds_incidents(table: RoleTable) -> bool:
    return table.has("duration") and (table.has("severity") or table.has("priority"))


def _durations(table: RoleTable) -> Array:
    minutes = quantities.lengths_of_time(table, "duration", table.cells("duration"))
    table.check("duration", np.isfinite(minutes) & (minutes >= 0), "a number of at least 0")
    if names := listed(table.names[row] for row in np.flatnonzero(minutes > LONG_WORK)):
        table.note(
            f"The work at {names} takes up to {minutes.max() / 60:,.0f} hours. If that is wrong, "
            "put the unit in the heading, as in 'duration (s)'."
        )
    return minutes


def _note_long_drives(units: RoleTable, incidents: RoleTable, drives: Array) -> None:
    """Name the incidents that are far from every unit, or else the units far from them all."""
    for table, axis, other in ((incidents, 0, "unit"), (units, 1, "incident")):
        shortest = drives.min(axis=axis)
        if names := listed(table.names[row] for row in np.flatnonzero(shortest > LONG_DRIVE)):
            hours = shortest.max() / 60
            length = f"{hours / 24:,.0f} days" if hours > 48 else f"{hours:.0f} hours"
            table.note(
                f"The drive between {names} and the nearest {other} takes up to {length}. Check "
                "the places and the speed. Lat and lon may be swapped, or x and y may be in "
                "metres: if so, name the columns 'x (m)' and 'y (m)'."
            )
            return
