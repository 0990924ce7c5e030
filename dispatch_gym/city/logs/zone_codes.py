"""Placing calls, stations and hospitals by their zones' codes."""

import re
from collections.abc import Collection

import numpy as np

from dispatch_gym.city.logs import names, places
from dispatch_gym.city.logs.zone_table import ZONE_NAMES, ZoneTable
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.numbers import is_number
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, words
from dispatch_gym.roads import geometry

# Where zones are numbered, any column of small numbers matches their codes.
_NO_ZONE = (
    r"\b(id|no|nr|num|number|index|row|age|count|units|ambulances|vehicles|beds|capacity|"
    r"year|month|week|day|weekday|hour|min|minutes?|sec|seconds?|time|priority|level)\b"
)
_OF_THE_SCENE = r"\b(incident|scene|call|event|pick ?up|origin|from)\b"
_AS_GOOD = 0.9  # of the best column's share of known codes
_SLACK_KM = 2


class ZoneCodes:
    """A table of zones, ready to be looked up in."""

    def __init__(self, zones: ZoneTable) -> None:
        self._zones, self._index = zones, names.NameIndex(zones.codes)
        self.examples = names.examples(zones.codes)

    def find_column(
        self, table: Table, taken: Collection[int], elsewhere: str, fix: str, own_places: Array
    ) -> int | None:
        """The column that gives each row's own zone, going by its name and its cells.

        Args:
            table: The table to look in.
            taken: The columns that hold something else.
            elsewhere: A pattern in the names of columns that are about other places.
            fix: The advice to give if several columns would do.
            own_places: Where the coordinates put each row of the table's sample, or NaN.
        """
        titles = list(map(words, table.columns))
        cells = {
            column: examples
            for column, title in enumerate(titles)
            if column not in taken
            and not re.search(elsewhere, title)
            and (examples := table.examples(column))
        }
        known = {c: self._index.share_known(cells[c]) for c in cells}
        known = {c: share for c, share in known.items() if self._agrees(table, c, own_places)}
        named = [column for column in table.named(*ZONE_NAMES) if column in known]
        has_places = places.is_placed(own_places).any()

        def may_be_chance(column: int) -> bool:
            is_other = re.search(_NO_ZONE, titles[column]) or _counts_rows(table, column)
            return all(map(is_number, cells[column])) and bool(has_places or is_other)

        matching = [column for column in named if known[column] > 0.5] or [
            column for column in known if known[column] > 0.5 and not may_be_chance(column)
        ]
        if not matching:  # a column named as codes is still the one to complain of
            named = [column for column in named if known[column] or not has_places]
            return max(named, key=lambda column: known[column], default=None)
        matching = [c for c in matching if re.search(_OF_THE_SCENE, titles[c])] or matching
        best, *others = sorted(matching, key=lambda column: -known[column])
        for other in others:
            is_same = (self.find(table.sample, best) == self.find(table.sample, other)).all()
            if known[other] >= _AS_GOOD * known[best] and not is_same:
                raise InputError(
                    f"In the {table.name}, both {table.columns[best]} and {table.columns[other]} "
                    f"hold codes of zones. {fix}"
                )
        return best

    def find(self, rows: Rows, column: int) -> Array:
        """Each row's zone, or -1."""
        cells, cell_of_row = rows.distinct(column)
        return self._index.find(cells)[cell_of_row]

    def fill(self, found: Array, zones: Array) -> None:
        """Give the rows of `found` that have no place of their own that of their zone."""
        by_code = ~places.is_placed(found) & (zones != names.UNKNOWN)
        found[by_code] = self._zones.places[zones[by_code]]

    def _agrees(self, table: Table, column: int, own_places: Array) -> bool:
        """Whether rows that have both lie near their code's zone, unlike a district's number."""
        zones = self.find(table.sample, column)
        has_both = places.is_placed(own_places) & (zones != names.UNKNOWN)
        if not has_both.any():
            return True
        km = geometry.straight_km(own_places[has_both], self._zones.places[zones[has_both]])
        _, least_km = geometry.nearest(own_places[has_both], self._zones.places)
        return bool(np.median(km - 2 * least_km) <= _SLACK_KM)


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column goes 1, 2, 3."""
    cells = table.sample[:100].column(column)
    is_whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    return is_whole and bool((np.diff(list(map(int, cells))) == 1).all())
