"""A roster as a table, with a row for each of a unit's shifts: reading it, and writing it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.city import hours
from dispatch_gym.city.logs import names
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.roster import DAY, OFF, WEEK, Roster
from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import Table, is_blank

MAX_UNITS = 1_000
MAX_ROWS = 100_000

_LABEL = "( ?(name|id|no|nr|number|code))?"
_VEHICLE = "(unit|vehicle|ambulance|resource|apparatus)"
_COLUMNS = {
    "unit": (f"{_VEHICLE}{_LABEL}|(.* )?call ?sign", f"(crew|medic|truck){_LABEL}", "name|id"),
    "station": (
        f"(home |base )?station{_LABEL}",
        f"(home ?)?(base|post|depot|site|location){_LABEL}|home|.* station",
    ),
    "start": (
        "(shift |duty |time )?(starts?|begins?|from|on)( ?(time|hour|at|duty))?",
        "(shift )?start(?!.* (date|day)).*",
    ),
    "end": (
        "(shift |duty |time )?(ends?|finish|stop|to|until|off)( ?(time|hour|at|duty))?",
        "(shift )?end\\b(?!.* (date|day)).*",
    ),
    "days": ("(week ?|work ?|working |shift |duty )?days?( s)?( of( the)? week| worked)?|dow",),
    "type": (f"({_VEHICLE} ?)?(type|kind|class|level)",),
    "roams": ("roams?|roaming",),
    "note": ("notes?|comments?|remarks?",),
}
# Left unread, such a column would put units on duty for longer than they are.
_OF_HOURS = "(.* )?(hours|shifts?|times?|schedule)"
_OF_ONE_DAY = "(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
_YES, _NO = ("yes", "y", "true", "t", "1", "x"), ("no", "n", "false", "f", "0")
_USUAL_LONGEST_SHIFT = 16 * 60
_RISKY_OPENINGS = ("=", "+", "-", "@", "# ", "sep=", "```")  # a formula's, or a comment's


class _Row(NamedTuple):
    """A row's line, and its cell for each of `_COLUMNS`."""

    line: int
    unit: str
    station: str
    start: str
    end: str
    days: str
    type: str
    roams: str
    note: str


def read_roster(
    path: PathLike, stations: list[str], options: LogOptions
) -> tuple[Roster, list[str]]:
    """Read a roster whose units are at these stations. Also returns notes for the user.

    Of `options`, only the encoding applies.
    """
    file = options.open(path, "roster")
    table = Table(file, name_patterns=["|".join(patterns) for patterns in _COLUMNS.values()])
    station_index = names.NameIndex(stations)
    columns = _find_columns(table, station_index)
    rows = table.all_rows(MAX_ROWS)
    cells = [rows.column(columns[r]) if r in columns else [""] * len(rows) for r in _COLUMNS]
    units: dict[str, _Unit] = {}
    for row in map(_Row._make, zip(rows.lines.tolist(), *cells, strict=True)):
        try:
            name = names.normalised(_text(row.unit))
            if not name:
                raise InputError("the unit has no name. Give it one, on each of its rows.")
            if name not in units:
                units[name] = _Unit(name)
            units[name].add(row, _station(row.station, stations, station_index))
        except InputError as error:
            problem = str(error)
            raise file.error(row.line, problem[0].lower() + problem[1:]) from None
        if len(units) > MAX_UNITS:
            raise InputError(f"The {file.name} is over the limit of {MAX_UNITS:,} units.")
    found = list(units.values())
    roster = Roster(
        list(units),
        np.array([unit.homes for unit in found]),
        np.array([bool(unit.roams) for unit in found]),
        [next(iter(unit.types), "") for unit in found],
    )
    notes = table.note_on_unused(columns.values()) + _doubts(found)
    return roster, file.about(notes)


def roster_csv(roster: Roster, stations: list[str], notes: Sequence[str] = ()) -> str:
    """The text of a table that `read_roster` reads back, with a note for each unit if given.

    A unit that is never on duty has no row.
    """
    rows = []
    for unit, homes in enumerate(roster.homes):
        extras = {}
        if any(roster.types):
            extras["type"] = _protected(roster.types[unit])
        if roster.roams.any():
            extras["roams"] = "yes" if roster.roams[unit] else "no"
        if any(notes):
            extras["note"] = notes[unit]
        for station in dict.fromkeys(homes[homes != OFF].tolist()):
            who = {"unit": _protected(roster.names[unit]), "station": _protected(stations[station])}
            for start, end, days in hours.as_shifts(homes == station):
                rows.append({**who, "start": start, "end": end, "days": days, **extras})
    return export.as_csv(rows)


class _Unit:
    """What the rows so far say of one unit."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.homes = np.full(WEEK, OFF, np.int16)
        self.roams: bool | None = None
        self.types: dict[str, None] = {}
        self.rows: list[_Row] = []
        self.overlaps_itself = False

    def add(self, row: _Row, station: int) -> None:
        """Take in another row, unless it contradicts the earlier ones."""
        is_on = hours.weekly_hours(row.start, row.end, row.days)
        is_twice = is_on & (self.homes != OFF)
        if (is_elsewhere := is_twice & (self.homes != station)).any():
            minute = is_elsewhere.argmax()
            other = next(r for r in self.rows if hours.weekly_hours(r.start, r.end, r.days)[minute])
            raise InputError(
                f"unit {self.name!r} is at {row.station!r} here, and at {other.station!r} at the "
                f"same time on line {other.line}. Change the hours, or give each unit its own name."
            )
        self.overlaps_itself |= bool(is_twice.any())
        self.homes[is_on] = station
        self.rows.append(row)
        if kind := _text(row.type):
            self.types[kind] = None
        if not is_blank(row.roams):
            roams = _is_yes(row.roams)
            if self.roams not in (None, roams):
                raise InputError(f"unit {self.name!r} roams on only some rows. Make them agree.")
            self.roams = roams


def _find_columns(table: Table, stations: names.NameIndex) -> dict[str, int]:
    found = {
        role: columns[0]
        for role, patterns in _COLUMNS.items()
        if (columns := table.named(*patterns))
    }
    for role in ("unit", "station"):
        if role not in found:
            raise InputError(
                f"The {table.name} has no column {role}. It needs unit and station, and may have "
                f"start, end, days, type, roams and note. It has {', '.join(table.columns)}."
            )
    # There may be one column for the station's number and another for its name.
    found["station"] = max(
        table.named(*_COLUMNS["station"]), key=lambda c: stations.share_known(table.examples(c))
    )
    for role, pattern, fix in (
        ("start", _OF_HOURS, "columns start and end, such as 07:00 and 19:00"),
        ("days", _OF_ONE_DAY, "one column days, such as Mon-Fri"),
    ):
        unread = [c for c in table.named(pattern) if c not in found.values() and table.examples(c)]
        if role not in found and unread:
            raise InputError(
                f"The {table.name} has a column {table.columns[unread[0]]}, but no column {role}. "
                f"Give {fix}, or remove it if the units are always on."
            )
    return found


def _station(cell: str, stations: list[str], index: names.NameIndex) -> int:
    for station in index.find([_text(cell), cell]).tolist():
        if station != names.UNKNOWN:
            return station
    if is_blank(cell):
        raise InputError("the unit has no station. Give it one, on each of its rows.")
    raise InputError(f"unknown station {cell!r}. {validation.suggestion(cell, stations)}")


def _is_yes(cell: str) -> bool:
    word = names.folded(cell)
    if word not in _YES + _NO:
        raise InputError(f"roams must be yes or no, not {cell!r}.")
    return word in _YES


def _doubts(units: list[_Unit]) -> list[str]:
    """Notes on what can be read, but may not be what was meant."""
    spellings: dict[str, list[str]] = {}
    for unit in units:
        spellings.setdefault(names.folded(unit.name), []).append(unit.name)
    suspects = {
        "Names that differ only in case or spacing are read as different units": [
            name for alike in spellings.values() if len(alike) > 1 for name in alike
        ],
        "Rows of one unit overlap, and count once. If they are two units, name them apart": [
            unit.name for unit in units if unit.overlaps_itself
        ],
        "A unit with several types keeps its first": [
            unit.name for unit in units if len(unit.types) > 1
        ],
        "A shift that ends at 23:59 leaves a minute off duty. For midnight, write 24:00": [
            unit.name for unit in units if any(map(_ends_at_2359, unit.rows))
        ],
        "Shifts of over 16 hours are read as written. If they end after noon, add pm": [
            unit.name for unit in units if any(map(_may_lack_pm, unit.rows))
        ],
    }
    return [f"{doubt}: {names.examples(who)}." for doubt, who in suspects.items() if who]


def _ends_at_2359(row: _Row) -> bool:
    return sum(hours.start_and_length(row.start, row.end)) == DAY - 1


def _may_lack_pm(row: _Row) -> bool:
    """Whether a shift such as 9:00 to 5:00 is long only by a 24-hour reading of its end."""
    start, length = hours.start_and_length(row.start, row.end)
    is_explicit = row.end.startswith("0") or "a" in row.end.lower()
    return length > _USUAL_LONGEST_SHIFT and 0 < start + length - DAY < DAY / 2 and not is_explicit


def _is_risky(text: str) -> bool:
    """Whether, apostrophes aside, a cell would pass for a formula, a comment or a missing value."""
    bare = text.lstrip("' ")
    return bool(bare) and (bare.startswith(_RISKY_OPENINGS) or is_blank(bare))


def _protected(text: str) -> str:
    return f"'{text}" if _is_risky(text) else text


def _text(cell: str) -> str:
    """The text that `_protected` was given. A missing value is empty."""
    if is_blank(cell):
        return ""
    return cell.removeprefix("'") if _is_risky(cell) else cell
