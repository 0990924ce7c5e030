"""A given list of calls, from a CSV file or a dict of columns."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_MINUTES
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.tables import read_table

TRACE = np.dtype([("time", "f8"), ("zone", "i8"), ("service", "f8"), ("transport", "?")])
COLUMNS = ("time", "zone", "service", "transport")
_YES_NO = {
    **dict.fromkeys(("true", "yes", "y", "t"), 1.0),
    **dict.fromkeys(("false", "no", "n", "f"), 0.0),
}

Place = Callable[[int], str]  # says where call number n stands, for an error


def load_trace(source: Any, zones: int) -> Array:
    """Records in order of time; simultaneous calls keep the order given."""
    if isinstance(source, str | os.PathLike):
        columns, place = _from_file(source)
    elif isinstance(source, Mapping):
        columns, place = _from_mapping(source), lambda call: f"trace, call {call}"
    else:
        raise InputError(f"trace must be a CSV file or a dict of columns {', '.join(COLUMNS)}.")
    count = len(columns["time"])
    if not 1 <= count <= MAX_CALLS:
        raise InputError(f"The trace has {count:,} calls; it may have 1 to {MAX_CALLS:,}.")

    minutes = (MAX_MINUTES, False, f"minutes from 0 to {MAX_MINUTES:,}")
    limits = {
        "time": minutes,
        "zone": (zones - 1, True, f"a zone of this grid, 0 to {zones - 1}"),
        "service": minutes,
        "transport": (1, True, "0 or 1"),
    }
    trace = np.empty(count, TRACE)
    for name, (high, whole, wanted) in limits.items():
        values = columns[name]
        fits = (values >= 0) & (values <= high) & ((values == np.round(values)) | (not whole))
        if not fits.all():
            call = int(np.argmin(fits))
            raise InputError(f"{place(call)}: {name} is {values[call]:g}, but must be {wanted}.")
        trace[name] = values
    return trace[np.argsort(trace["time"], kind="stable")]


def _from_mapping(source: Mapping[str, Any]) -> dict[str, Array]:
    validation.only_known("trace column", source, COLUMNS)
    columns = {}
    for name in COLUMNS:
        if name not in source:
            raise InputError(f"The trace has no column {name!r}. It needs {', '.join(COLUMNS)}.")
        try:
            columns[name] = np.array(list(source[name]), float).reshape(len(source[name]))
        except (TypeError, ValueError):
            raise InputError(f"The trace's column {name!r} must be a list of numbers.") from None
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} {len(column)}" for name, column in columns.items())
        raise InputError(f"The trace's columns must be equally long, not {lengths}.")
    return columns


def _from_file(path: str | os.PathLike[str]) -> tuple[dict[str, Array], Place]:
    table = read_table(path, "trace")
    headers = [[cell.lower() for cell in row.cells] for row in table.rows[:20]]
    top = max(range(len(headers)), key=lambda index: len(set(headers[index]) & set(COLUMNS)))
    header = headers[top]
    rows = [row for row in table.rows[top + 1 :] if row.cells != table.rows[top].cells]
    for name in COLUMNS:
        if header.count(name) != 1:
            raise table.error(
                table.rows[top],
                f"the header has {header.count(name) or 'no'} columns named {name!r}. "
                f"It needs one each of {', '.join(COLUMNS)}.",
            )
    mark = table.decimal_mark(rows)
    columns = {name: np.empty(len(rows)) for name in COLUMNS}
    positions = {name: header.index(name) for name in COLUMNS}
    for call, row in enumerate(rows):
        if len(row.cells) > len(header):
            raise table.error(row, "more cells than the header has. Is a comma a decimal mark?")
        for name, position in positions.items():
            cell = row.cells[position] if position < len(row.cells) else ""
            if name == "transport" and cell.lower() in _YES_NO:
                columns[name][call] = _YES_NO[cell.lower()]
            else:
                columns[name][call] = table.number(row, cell, name, mark)
    return columns, lambda call: f"{table.name}, line {rows[call].line}"
