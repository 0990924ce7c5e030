"""A table of units or incidents, whose columns are asked for by their role."""

import re
from collections.abc import Sequence

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.tables import Table, TableFile, is_blank, words
from dispatch_gym.rescue.notes import distinct_names, listed, note

_MORE = r"( \w+)*"
_LENGTH = r"( in)?( (km|m|met(er|re)s?|kilomet(er|re)s?|mi|miles?|ft|feet))?"
_WHEN = r"( (from|at|after|in|time)( \w+)*| (min|mins|minutes|h|hrs|hours))?"
_UNITS_NEEDED = "(units?|crews?|teams?|vehicles?|resources?) (needed|required)"
_COLUMNS = {  # patterns for the names of each role's column, the likeliest first
    "name": ("name|unit|incident|id", ".*(name|id)", "call ?sign"),
    "lat": ("lat|latitude", "(lat|latitude) (deg|degrees|dd|wgs ?84)"),
    "lon": ("lon|lng|long|longitude", "(lon|lng|long|longitude) (deg|degrees|dd|wgs ?84)"),
    "x": (f"(x|east|eastings?)( coord\\w*)?{_LENGTH}",),
    "y": (f"(y|north|northings?)( coord\\w*)?{_LENGTH}",),
    "place": ("place|location|position|coordinates",),
    "capabilities": ("capabilit(y|ies)|skills?", "type"),
    "needs": ("needs?|requires?|requirements?", "capabilit(y|ies)|skills?|type", _UNITS_NEEDED),
    "units needed": (
        _UNITS_NEEDED,
        "(needed|required|n|no|num|number)( of)? (units|crews|teams|vehicles)( needed| required)?",
        "units|crews|teams|(unit|crew|team) count|team size|how many( units)?",
    ),
    "severity": ("severity|weight", "severity (level|score|code|rating|colou?r)"),
    "priority": (f"(priority|prio|triage|urgency|acuity)(?! (time|nurse|notes?)){_MORE}",),
    "duration": (f"(duration|processing|minutes){_MORE}", f"(work|service|on scene) time{_MORE}"),
    "deadline": (
        f"deadline{_MORE}",
        f"(due|latest)(?! (to|date$|update|news|notes?|status)){_MORE}",
        f"(needed|required|finish|complete|done|end) (by|before){_MORE}",
        "due date",
    ),
    "reported": (
        f"reported(?! by){_MORE}",
        f"(time (reported|received|of call)|(report|call) time){_MORE}",
        "(received|called|logged)( at| time)?",
    ),
    "available": (
        f"(available|free|ready){_WHEN}",
        f"(availability|(shift|duty) starts?|start of shift|on duty from|not before){_MORE}",
        "(start time|starts?|starts at|earliest start)( min| minutes| h| hours)?",
    ),
    "shift end": (
        f"((available|free|on duty) (until|till|to)|(shift|duty) ends?|end of shift){_MORE}",
        "until|off duty( at| from)?|end time",
    ),
    "speed": (f"(\\w+ )?speed{_MORE}", "km h|kmh|kph|mph|knots"),
    "status": ("status|state", "available|availability"),
}
_NUMERIC_ROLES = ("lat", "lon", "x", "y", "severity", "duration", "deadline", "reported", "speed")
# For these, only the first pattern is sure. A column that matches another must also hold digits.
_GUESSED_ROLES = ("deadline", "reported", "available", "shift end", "units needed")
_HEADER_PATTERNS = ["|".join(patterns) for patterns in _COLUMNS.values()]
_OUT_OF_PLAY = {  # the statuses of rows that are left out
    "unit": "no|n|false|unavailable|not available|out of service|oos|off duty|off shift|offline",
    "incident": "closed|done|resolved|finished|completed?|cancell?ed|cleared",
}


class RoleTable:
    """The rows of a table of units or incidents, and a record of the columns that were read.

    Attributes:
        written_names: Each row's name, which may be blank or like another's.
        names: The same, made distinct.
    """

    def __init__(self, file: TableFile, max_rows: int) -> None:
        self._table = Table(
            file,
            wide_row_fix="Join a list with +, as in fire+medical, or put it in quotes.",
            name_patterns=_HEADER_PATTERNS,
        )
        self.name = self._table.name
        self._rows = self._table.all_rows(max_rows)
        self._used: set[int] = set()
        self.written_names: list[str] = []
        self.names: list[str] = []

    def __len__(self) -> int:
        return len(self._rows)

    def take_rows(self, noun: str) -> None:
        """Name each row, as a "unit" or an "incident", and leave out those that are not in play."""
        for message in self._table.file.about():
            note(message)
        written = self.cells("name") if self.has("name") else [""] * len(self)
        names = [cell or f"{noun} {number}" for number, cell in enumerate(written, 1)]
        names = distinct_names(names, f"{noun}s")
        is_out = np.zeros(len(self), bool)
        for column in self._table.named(*_COLUMNS["status"]):
            cells = self._rows.column(column)
            says_out = [bool(re.fullmatch(_OUT_OF_PLAY[noun], words(cell))) for cell in cells]
            if any(says_out):
                is_out |= says_out
                self._used.add(column)
                left_out = listed(names[row] for row in np.flatnonzero(says_out))
                self.note(f"Left out for their {self._table.columns[column]!r}: {left_out}.")
        if is_out.all():
            raise InputError(f"The {self.name} has no {noun} that is in play. Add one.")
        self._rows = self._rows[~is_out]
        self.written_names = [written[row] for row in np.flatnonzero(~is_out)]
        self.names = [names[row] for row in np.flatnonzero(~is_out)]

    def has(self, role: str) -> bool:
        """Whether some column plays the role."""
        return bool(self._columns(role))

    def title(self, role: str) -> str:
        """The name of the role's column, as it is written."""
        return self._table.columns[self._column(role)]

    def heading(self, role: str) -> str:
        """The same, as plain words."""
        return words(self.title(role))

    def cells(self, role: str) -> list[str]:
        """The role's cells. Its column then counts as used."""
        self._used.add(self._column(role))
        return self._rows.column(self._column(role))

    def numbers(self, role: str, cells: Sequence[str]) -> Array:
        """The numbers in these texts, one for each row. NaN stands for a text that is none."""
        context = self._rows.cells_in(map(self._column, filter(self.has, _NUMERIC_ROLES)))
        return self._table.file.parse_numbers(
            cells, self._rows.lines, role, context=context, allow_others=True
        )

    def check(self, role: str, is_good: Array, wanted: str, may_be_blank: bool = False) -> None:
        """Refuse the first row whose cell is not good, and say what is `wanted` there."""
        cells = self.cells(role)
        for row in np.flatnonzero(~is_good).tolist():
            if not (may_be_blank and is_blank(cells[row])):
                raise self.error(row, f"has the {role} {cells[row][:40]!r}. Give {wanted}.")

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file, the line and the row."""
        return self._table.file.error(self._rows.lines[row], f"{self.names[row]!r} {problem}")

    def note(self, message: str) -> None:
        """Tell the user something about this file."""
        note(f"{self.name}: {message}")

    def note_unused(self) -> None:
        """List the columns that nothing has asked for."""
        blank = (c for c in self._table.named(*_HEADER_PATTERNS) if not any(self._rows.column(c)))
        for message in self._table.note_on_unused({*self._used, *blank}):
            self.note(message)

    def _columns(self, role: str) -> list[int]:
        patterns = _COLUMNS[role]
        sure = self._table.named(*(patterns[:1] if role in _GUESSED_ROLES else patterns))
        return sure or [
            column
            for column in self._table.named(*patterns)
            if re.search(r"\d", "".join(self._rows.column(column)))
        ]

    def _column(self, role: str) -> int:
        for column in self._columns(role):
            return column
        found = ", ".join(self._table.columns)
        raise InputError(f"The {self.name} needs a column {role}. It has: {found}.")
