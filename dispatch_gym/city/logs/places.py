"""Reading a table's coordinates as longitude and latitude."""

import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io import cells as text_cells
from dispatch_gym.io import numbers
from dispatch_gym.io.rows import Rows
from dispatch_gym.roads.geometry import is_on_globe, to_degrees

if TYPE_CHECKING:  # pyarrow is slow to import
    import pyarrow as pa

_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)"
_POINT = re.compile(rf"{_NUMBER}°?\s?([NSEW])?(?:\s*[,;]\s*|\s+){_NUMBER}°?\s?([NSEW])?[^\d]*$")
WKT = re.compile(rf"POINT\s*Z?\s*\(\s*{_NUMBER}()\s+{_NUMBER}()", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,]\d{2}")
_SIMPLE_SHAPE = re.compile(r"-?0+\.0+")
_ANGLE = re.compile(r"([-+]?[\d.,]+)(?:°\s*(?:([\d.,]+)['′]\s*(?:([\d.,]+)[\"″']*)?)?)?")


class PlaceColumns(NamedTuple):
    """One way that a row says where it is: a column of points, or columns east and north."""

    columns: tuple[int, ...]
    projected: bool
    east_first: bool = True  # in a point
    is_order_guessed: bool = False  # neither names nor sizes tell which is the latitude

    def roles(self) -> tuple[str, ...]:
        """The role of each of the columns, as in `options.ROLES`."""
        if len(self.columns) == 1:
            return ("location",)
        return ("x", "y") if self.projected else ("lon", "lat")

    def swapped(self) -> "PlaceColumns":
        """With east and north the other way round."""
        if len(self.columns) == 1:
            return self._replace(east_first=not self.east_first)
        return self._replace(columns=self.columns[::-1])


def is_placed(places: Array) -> Array:
    """Which of the rows that `locate` gave have a real place."""
    return ~np.isnan(places[:, 0]) & places.any(axis=1)


def locate(rows: Rows, sources: list[PlaceColumns], crs: str | None) -> Array:
    """Each row's longitude and latitude, from the first of `sources` that places it.

    A row with no place gets NaN, and one whose only coordinates are zeros gets 0, 0.
    """
    places = np.full((len(rows), 2), np.nan)
    for source in sources:
        left = np.flatnonzero(np.isnan(places[:, 0]) | (places[:, 0] == 0))
        if not len(left):
            break
        cells = [rows[left].cells(column) for column in source.columns]
        if len(cells) == 1:
            found = _points(cells[0])[:, :: 1 if source.east_first else -1]
        else:
            read = _metres if source.projected else angle
            found = np.column_stack([numbers.parse_each(axis, read) for axis in cells])
        zero = (found == 0).all(axis=1) | (found == 0).any(axis=1) & source.projected
        if source.projected and crs:
            found = to_degrees(found, crs)
        found[zero] = 0
        on_earth = is_on_globe(found)
        places[left[on_earth]] = found[on_earth]
    return places


def point(cell: str) -> tuple[float, float]:
    """The two numbers of a point in one cell, in the order written, or NaN."""
    if not (match := _point_in(cell)):
        return math.nan, math.nan
    return angle(match[1] + (match[2] or "")), angle(match[3] + (match[4] or ""))


def angle(cell: str) -> float:
    """Decimal degrees, from a number, perhaps with a compass letter or minutes and seconds."""
    if not math.isnan(value := numbers.parse(cell)):
        return value
    match = _ANGLE.fullmatch(cell.strip(" NSEW"))
    if not match:
        return math.nan
    parts = (abs(numbers.parse(part or "0")) / 60**n for n, part in enumerate(match.groups()))
    return sum(parts) * (-1 if set(cell) & set("-SW") else 1)


def _point_in(cell: str) -> re.Match[str] | None:
    """Its groups are a number and its compass letter, twice."""
    if wkt := WKT.search(cell):
        return wkt
    match = _POINT.search(cell)
    if not match or not (_FRACTION.search(match[1] + match[3]) or match[1] == match[3] == "0"):
        return None
    return None if match.start() and cell[match.start() - 1] not in "([ \n" else match


def _points(cells: "pa.Array") -> Array:
    """`point` for many cells. Those that hold two plain decimals are read shape by shape."""
    shapes, shape_of_cell = text_cells.shapes(cells)
    spans = np.zeros((len(shapes), 2, 2), np.int64)
    for index, shape in enumerate(shapes):
        match = _point_in(shape) if shape.isascii() else None
        if match and all(map(_SIMPLE_SHAPE.fullmatch, match.group(1, 3))):
            spans[index] = 0 if match[2] or match[4] else (match.span(1), match.span(3))
    is_simple, found = spans[:, 0, 1][shape_of_cell] > 0, np.empty((len(cells), 2))
    simple = cells.filter(is_simple)
    for axis in (0, 1):
        starts, ends = spans[:, axis][shape_of_cell[is_simple]].T
        found[is_simple, axis] = text_cells.parts(simple, starts, ends).cast("float64").to_numpy()
    others, other_of_cell = text_cells.distinct(cells.filter(~is_simple))
    found[~is_simple] = np.reshape(list(map(point, others)), (-1, 2))[other_of_cell]
    return found


def _metres(cell: str) -> float:
    """Three digits after a lone comma or point are thousands: no easting is that small."""
    return numbers.parse(cell, thousands_marks=",.")
