"""Minutes of travel between zones, checked and made into a whole matrix."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs import names
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.travel_layouts import Trips, read_trips
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import TableFile
from dispatch_gym.roads.geometry import straight_km

MAX_MINUTES = 1_440
_SLOWEST_KPH, _FASTEST_KPH = 4, 300  # of the median trip, as the crow flies
_APART_KM = 1  # nearer zones tell little of speed
_ZONES_COMPARED = 300
_UNIT_FIX = "If the times are {0}, write {0} as their column's name, or in the matrix's corner."


class TravelTable(NamedTuple):
    """Travel times between some of the zones of a `ZoneTable`."""

    zones: Array  # indices into the `ZoneTable`, ascending
    minutes: Array  # [from, to], over those zones


def read_travel(
    path: PathLike, zones: ZoneTable, options: LogOptions
) -> tuple[TravelTable, list[str]]:
    """Read a matrix, or rows of from, to and minutes. Also returns notes for the user.

    Of `options`, only the encoding applies.
    """
    file = options.open(path, "travel")
    index = names.NameIndex(zones.codes)
    trips, notes = read_trips(file, index)
    zone_of_code = index.find(trips.codes)
    is_known = zone_of_code != names.UNKNOWN
    unknown = [code for code, known in zip(trips.codes, is_known, strict=True) if not known]
    trips = trips.only(is_known[trips.starts] & is_known[trips.ends])
    if not len(trips.minutes):
        raise InputError(
            f"The {file.name} has no time between two zones of --zones. It has the codes "
            f"{names.examples(trips.codes)}, and the zones are {names.examples(zones.codes)}. "
            "Use the same codes in both."
        )
    if unknown:
        notes.append(
            f"Codes that --zones lacks are left out: {len(unknown):,} ({names.examples(unknown)})."
        )
    used = np.unique(zone_of_code[is_known]).astype(int)
    minutes = _matrix(file, trips, used.searchsorted(zone_of_code), len(used))
    notes += _fill_gaps(file, minutes, [zones.codes[zone] for zone in used])
    notes += _doubts(minutes, zones.places[used])
    return TravelTable(used, minutes), file.about(notes)


def _matrix(file: TableFile, trips: Trips, position_of_code: Array, size: int) -> Array:
    """The minutes [from, to], with NaN where the file gives none."""

    def error(trip: np.intp, problem: str) -> InputError:
        start, end = trips.codes[trips.starts[trip]], trips.codes[trips.ends[trip]]
        takes = f"from {start!r} to {end!r} takes {trips.minutes[trip]:,g} minutes"
        return file.error(trips.lines[trip], f"{takes}, {problem}")

    if (is_negative := trips.minutes < 0).any():
        raise error(is_negative.argmax(), "which is negative. Correct it.")
    if (is_long := trips.minutes > MAX_MINUTES).any():
        fix = _UNIT_FIX.format("seconds")
        raise error(is_long.argmax(), f"which is over {MAX_MINUTES:,}. Correct it. {fix}")
    pairs = position_of_code[trips.starts] * size + position_of_code[trips.ends]
    minutes = np.full(size * size, np.nan)
    minutes[pairs] = trips.minutes
    if (differs := minutes[pairs] != trips.minutes).any():
        trip = differs.argmax()
        other = ((pairs == pairs[trip]) & (trips.minutes != trips.minutes[trip])).argmax()
        again = f"{trips.minutes[other]:,g} on line {trips.lines[other]}"
        raise error(trip, f"but {again}. Keep one time for each pair.")
    return minutes.reshape(size, size)


def _fill_gaps(file: TableFile, minutes: Array, codes: list[str]) -> list[str]:
    """Fill in the diagonal and the ways back, and return a note on the latter."""
    np.fill_diagonal(minutes, np.nan_to_num(minutes.diagonal()))
    is_gap = np.isnan(minutes)
    if len(neither_way := np.argwhere(np.triu(is_gap & is_gap.T))):
        start, end = neither_way[0]
        raise InputError(
            f"The {file.name} has no time between {codes[start]!r} and {codes[end]!r}. Give one "
            f"for every pair of its {len(codes):,} zones (missing: {len(neither_way):,})."
        )
    minutes[is_gap] = minutes.T[is_gap]
    if not is_gap.any():
        return []
    return [f"Pairs that are given one way only take as long the other way: {is_gap.sum():,}."]


def _doubts(minutes: Array, places: Array) -> list[str]:
    """Notes on times that do not fit the distances."""
    some = slice(None, None, len(places) // _ZONES_COMPARED + 1)
    km = straight_km(places[some, None], places[None, some])
    is_timed = (km > _APART_KM) & (minutes[some, some] > 0)
    notes = []
    if is_timed.any():
        kph = np.median(60 * km[is_timed] / minutes[some, some][is_timed])
        if not _SLOWEST_KPH <= kph <= _FASTEST_KPH:
            unit = "seconds" if kph < _SLOWEST_KPH else "hours"
            notes.append(
                f"The times look like {unit}: as minutes, which is how they are read, they mean "
                f"{kph:,.1f} km/h in a straight line. {_UNIT_FIX.format(unit)}"
            )
    starts, ends = np.nonzero(minutes == 0)
    if instant := (straight_km(places[starts], places[ends]) > _APART_KM).sum():
        notes.append(
            f"Trips of over {_APART_KM} km that take 0 minutes are read as such: {instant:,}. "
            "If 0 stands for a missing time, leave the cell empty."
        )
    return notes
