"""Lists of stations and hospitals."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import place_columns, places
from dispatch_gym.city.logs.names import examples
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.zone_codes import ZoneCodes
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank

MAX_FACILITIES = 250
MAX_COUNT = 1_000  # of units at a station, or of bays at a hospital
_UNITS = "(number of )?(units|ambulances|vehicles)"
_BAYS = "((number|no) of )?(handover |ambulance |offload )?bays"


class Facilities(NamedTuple):
    """Stations, or hospitals."""

    names: list[str]  # no two are the same
    places: Array  # [facility]: longitude, latitude
    units: Array | None = None  # at home in each station, if the file says
    zones: Array | None = None  # each one's index in the table of zones or -1, if it has codes
    notes: tuple[str, ...] = ()  # what was assumed or not used, for the user
    is_order_guessed: bool = False  # of latitude and longitude
    bays: dict[str, int] | None = None  # for the hospitals that the file gives a number

    @property
    def landmarks(self) -> Array | None:
        """The places, if they are sure enough to judge another table's by."""
        return None if self.is_order_guessed else self.places


NONE = Facilities([], np.zeros((0, 2)))


def read_facilities(
    path: PathLike,
    what: str,
    options: LogOptions,
    zones: ZoneTable | None = None,
    near: Array | None = None,
) -> Facilities:
    """Read a table of facilities, where `what` is "station", "site" or "hospital".

    With `zones`, a row may give a zone's code in place of coordinates.
    `near` has places that these should lie among. Of `options`, only the coordinate system, the
    encoding and the separator apply.
    """
    table = Table(options.open(path, what))
    rows, notes = table.all_rows(MAX_FACILITIES), list[str]()
    sources = place_columns.find_own_place_columns(table, options.crs, notes, near)
    codes = ZoneCodes(zones) if zones else None
    found, zone_of_row = places.locate(rows, sources, options.crs), None
    code_column = _code_column(table, what, codes, sources, found) if codes else None
    if not sources and code_column is None:
        advice = place_columns.advice_on_areas(table)
        if codes:
            advice = f" Or give it a column zone, with codes such as {codes.examples}."
        raise InputError(f"The {table.name} needs columns named lat and lon.{advice}")
    if codes and code_column is not None:
        zone_of_row = codes.find(rows, code_column)
        codes.fill(found, zone_of_row)
    name_column = _name_column(table, what, code_column)
    written = [""] * len(rows) if name_column is None else rows.column(name_column)
    names = export.distinct(name or f"{what} {number}" for number, name in enumerate(written, 1))
    for row in np.flatnonzero(~places.is_placed(found)):
        problem = "has no coordinates. Add them, or remove it."
        if code_column is not None and not is_blank(code := rows.column(code_column)[row]):
            problem = f"is in zone {code!r}, which --zones lacks. Add it there, or correct it."
        raise table.file.error(rows.lines[row], f"{names[row]!r} {problem}")
    if renamed := [new for old, new in zip(written, names, strict=True) if old and old != new]:
        notes.append(f"Some names are repeated, and become {examples(renamed)}.")
    unit_columns = table.named(_UNITS)[:1] if what == "station" else []
    bay_columns = table.named(_BAYS)[:1] if what == "hospital" else []
    used = [name_column, code_column, *unit_columns, *bay_columns]
    used += [column for source in sources for column in source.columns]
    notes += table.note_on_unused([column for column in used if column is not None])
    return Facilities(
        names,
        found,
        _units(table, rows, unit_columns[0]) if unit_columns else None,
        zone_of_row,
        tuple(table.file.about(notes)),
        any(source.is_order_guessed for source in sources[:1]),
        _bays(table, rows, bay_columns[0], names) if bay_columns else None,
    )


def _code_column(
    table: Table, what: str, codes: ZoneCodes, sources: list[places.PlaceColumns], found: Array
) -> int | None:
    return codes.find_column(
        table,
        taken=[column for source in sources for column in source.columns],
        elsewhere="station" if what == "hospital" else "hospital",
        fix="Remove the one that does not say where it stands.",
        own_places=found,
    )


def _name_column(table: Table, what: str, code_column: int | None) -> int | None:
    """The column of names, or else that of the zones' codes."""
    kind = "hospital" if what == "hospital" else "station"
    named = table.named("name", ".*name", f"{kind}|facility|site|base", ".*(id|number|no)")
    return next((column for column in named if column != code_column), code_column)


def _units(table: Table, rows: Rows, column: int) -> Array:
    """How many units each station has."""
    units, name = _counts(table, rows, column), table.columns[column]
    if not units.any():
        raise InputError(f"In the {table.name}, no station has any {name}. Fill in or remove them.")
    return units


def _bays(table: Table, rows: Rows, column: int, names: list[str]) -> dict[str, int]:
    found = zip(names, _counts(table, rows, column).tolist(), rows.column(column), strict=True)
    return {name: bays for name, bays, cell in found if not is_blank(cell)}


def _counts(table: Table, rows: Rows, column: int) -> Array:
    """A column of whole numbers, in which a blank is 0."""
    name = table.columns[column]
    cells = ["0" if is_blank(cell) else cell for cell in rows.column(column)]
    counts = table.file.parse_numbers(cells, rows.lines, name, rough_sizes=1)
    is_possible = (counts >= 0) & (counts <= MAX_COUNT) & (counts % 1 == 0)
    if not is_possible.all():
        row = is_possible.argmin()
        raise table.file.error(
            rows.lines[row],
            f"{name} must be a whole number from 0 to {MAX_COUNT:,}, not {cells[row]!r}.",
        )
    return counts.astype(int)
