"""A given list of calls, from a CSV file or a dict of columns."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_MINUTES
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.tables import Table, TableFile

TRACE = np.dtype([("time", "f8"), ("zone", "i8"), ("service", "f8"), ("transport", "?")])
COLUMNS = ("time", "zone", "service", "transport")
MAX_FILE_BYTES = 200_000_000
_YES_NO = {
    **dict.fromkeys(("true", "yes", "y", "t"), "1"),
    **dict.fromkeys(("false", "no", "n", "f"), "0"),
}

Columns = Mapping[str, Sequence[float] | Array]
Locator = Callable[[int], str]  # says where call number n is written, for an error


def load_trace(source: PathLike | Columns, zones: int) -> Array:
    """Read and check a list of calls.

    Args:
        source: A table file or a dict, with the columns `time` (minutes from the start), `zone`,
            `service` (minutes on scene) and `transport` (whether the patient goes to hospital).
        zones: How many zones the grid has.

    Returns:
        `TRACE` records in order of time. Simultaneous calls keep the order given.
    """
    if isinstance(source, str | os.PathLike):
        columns, locate = _from_file(source)
    elif isinstance(source, Mapping):
        columns, locate = _from_mapping(source), lambda call: f"trace, call {call}"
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
            raise InputError(f"{locate(call)}: {name} is {values[call]:g}, but must be {wanted}.")
        trace[name] = values
    return trace[np.argsort(trace["time"], kind="stable")]


def _from_mapping(source: Columns) -> dict[str, Array]:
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


def _from_file(path: PathLike) -> tuple[dict[str, Array], Locator]:
    file = TableFile(path, "trace", numeric=True, max_bytes=MAX_FILE_BYTES)
    table = Table(file, expected_names=COLUMNS, wide_row_fix="Is a comma a decimal mark?")
    header = [cell.lower() for cell in table.header]
    for name in COLUMNS:
        if header.count(name) != 1:
            raise file.error(
                table.header_line,
                f"the header has {header.count(name) or 'no'} columns named {name!r}. "
                f"It needs one each of {', '.join(COLUMNS)}.",
            )
    rows = table.all_rows()
    positions = [header.index(name) for name in COLUMNS]
    for note in file.about(table.note_on_unused(positions)):
        warnings.warn(note, stacklevel=1)
    columns = {}
    for name, position in zip(COLUMNS, positions, strict=True):
        cells = rows.column(position)
        if name == "transport":
            cells = [_YES_NO.get(cell.lower(), cell) for cell in cells]
        columns[name] = file.parse_numbers(
            cells, rows.lines, name, context=rows.cells_in(positions)
        )
    return columns, lambda call: f"{file.name}, line {rows.lines[call]}"
