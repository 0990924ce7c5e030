"""Call patterns on a square grid: by name, from a seed, or as weights in a matrix or a file."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.generator.random_maps import RANDOM, random_map, seed_in
from dispatch_gym.core import validation
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.numbers import is_number
from dispatch_gym.io.tables import TableFile

NAMES = ("uniform", "centered", "cornered", "bipartite")
HOT_SHARE = 0.4  # of the calls, in the busy zones of a named pattern
MAX_SIZE = 50
DEFAULT_SIZE = 5
MAX_FILE_BYTES = 1_000_000

Weights = Iterable[Iterable[float]]


class _Row(NamedTuple):
    line: int
    cells: list[str]


def centre(size: int) -> int:
    """The middle zone of a grid with `size` zones along each side."""
    return size // 2 * (size + 1)


def demand_grid(pattern: PathLike | Weights, size: int | None) -> Array:
    """Each zone's share of the calls, as a square matrix.

    Args:
        pattern: One of `NAMES`, `random:seed=N`, rows of weights, or the path of a file of rows.
        size: Zones along each side. Weights set it themselves; for a name it defaults to 5.
    """
    if isinstance(pattern, str) and pattern in (*NAMES, "centred"):
        return _named(pattern, size or DEFAULT_SIZE)
    if isinstance(pattern, str) and name_in(pattern) == RANDOM and not os.path.exists(pattern):
        return random_map(seed_in(pattern), size or DEFAULT_SIZE)
    if isinstance(pattern, str) and not os.path.exists(pattern) and not set(pattern) & set("./\\"):
        raise InputError(
            f"Unknown pattern {pattern!r}. {validation.suggestion(pattern, NAMES)} "
            "A matrix of weights or a CSV file of one will also do, and so will random:seed=1."
        )
    weights = _checked(_read(pattern) if isinstance(pattern, str | os.PathLike) else pattern)
    if size is not None and size != len(weights):
        raise InputError(
            f"The pattern is {len(weights)} × {len(weights)}, but size is {size}. Leave size out."
        )
    weights = weights / weights.max()
    return weights / weights.sum()


def _named(name: str, size: int) -> Array:
    last = size * size - 1
    hot = np.zeros(size * size, bool)
    if name == "cornered":
        hot[[0, size - 1, last - size + 1, last]] = True
    elif name == "bipartite":
        hot[[0, last]] = True
    elif name != "uniform":
        hot[centre(size)] = True
    if hot.all() or not hot.any():
        return np.full((size, size), 1 / hot.size)
    return np.where(hot, HOT_SHARE / hot.sum(), (1 - HOT_SHARE) / (~hot).sum()).reshape(size, size)


def _checked(pattern: Weights) -> Array:
    try:
        rows = [list(row) for row in pattern]
    except TypeError:
        raise InputError(
            f"pattern must be one of {', '.join(NAMES)}, a CSV file, or a list of rows of weights."
        ) from None
    if not 1 <= len(rows) <= MAX_SIZE:
        raise InputError(f"The pattern has {len(rows):,} rows; it may have 1 to {MAX_SIZE}.")
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise InputError(
                f"The pattern must be square: it has {len(rows)} rows, "
                f"but row {index} has {len(row)} weights."
            )
        for column, weight in enumerate(row, 1):
            validation.number(f"The pattern's weight in row {index}, column {column}", weight, 0)
    weights = np.array(rows, float)
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("The pattern's weights must be finite, and at least one above 0.")
    return weights


def _read(path: PathLike) -> list[list[float]]:
    file = TableFile(path, "pattern", numeric=True, max_bytes=MAX_FILE_BYTES)
    rows = []
    for block in file.blocks():
        for line, cells in zip(block.lines.tolist(), block.as_lists(), strict=True):
            while not cells[-1]:
                cells.pop()
            rows.append(_Row(line, cells))
    rows = _without_labels(rows)
    if not rows:
        raise InputError(f"The {file.name} holds no row of weights.")
    # All weights are parsed as one column, so that any of them can show the decimal mark.
    widths = [len(row.cells) for row in rows]
    lines = np.repeat([row.line for row in rows], widths)
    weights = file.parse_numbers([cell for row in rows for cell in row.cells], lines, "a weight")
    return [row.tolist() for row in np.split(weights, np.cumsum(widths)[:-1])]


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """Drop titles, notes, and the column and row labels that data-frame libraries write."""
    numeric = [index for index, row in enumerate(rows) if any(map(is_number, row.cells))]
    rows = rows[numeric[0] : numeric[-1] + 1] if numeric else []
    if len(rows) > 2:
        width = len(rows[1].cells)
        counting = [str(index) for index in range(width)]
        if rows[0].cells == ["", *counting[:-1]]:
            return [_Row(row.line, row.cells[1:]) for row in rows[1:]]
        if rows[0].cells == counting and len(rows) == width + 1:
            return rows[1:]
    if rows and not any(is_number(row.cells[0]) for row in rows):
        return [_Row(row.line, row.cells[1:]) for row in rows]
    return rows
