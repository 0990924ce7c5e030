"""The speeds in a table of edges."""

import re
import warnings

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.io.rows import Rows
from dispatch_gym.io.tables import Table, is_blank
from dispatch_gym.roads import speeds

_SPEED_UNIT = "(kph|kmh|km h|kmph|mph)"
_SPEEDS = (f"(speed ?)?{_SPEED_UNIT}|speed", f"(max ?speed|speed ?limit)( ?{_SPEED_UNIT})?")
_ROAD_CLASSES = ("highway", "(road |f|functional )?class(ification)?|road ?type")
# OpenStreetMap's words for a limit that is no number, and the numbers that stand for a missing one.
_NO_LIMIT = re.compile(r"signals|variable|unknown|[a-z]{2}:.*|\[.*\]|(0|-1)([.,]0+)?")
_US_LIMITS = (25, 35, 45, 55, 65, 75)  # limits in km/h are nearly all multiples of ten
NAMES = (*_SPEEDS, *_ROAD_CLASSES)


def read(edges: Table, rows: Rows) -> Array:
    """Each edge's speed from the first column that tells, or NaN."""
    kph = np.full(len(rows), np.nan)
    for column in edges.named(*_SPEEDS):
        kph = np.where(np.isnan(kph), _limits_kph(edges, rows, column), kph)
    for column in edges.named(*_ROAD_CLASSES):
        classes, class_of_row = rows.distinct(column)
        usual = np.array(list(map(speeds.usual_kph, classes)))
        is_unknown = np.isnan(usual) & [not is_blank(name) for name in classes]
        if (is_lost := np.isnan(kph) & is_unknown[class_of_row]).any():
            row = is_lost.argmax()
            problem = (
                f"{edges.columns[column]} {classes[class_of_row[row]][:40]!r} is no known class of "
                "road, so it gives no speed. Add a column speed_kph."
            )
            warnings.warn(str(edges.file.error(rows.lines[row], problem)), stacklevel=1)
        kph = np.where(np.isnan(kph), usual[class_of_row], kph)
    return kph


def _limits_kph(edges: Table, rows: Rows, column: int) -> Array:
    name, in_mph = edges.columns[column], column in edges.named(".*(?<!k)mph")
    cells, cell_of_row = rows.distinct(column)
    limits = np.array([speeds.limit_kph(cell, in_mph) for cell in cells])
    for index in np.flatnonzero(np.isnan(limits)):
        if not (is_blank(cell := cells[index]) or _NO_LIMIT.fullmatch(cell.lower())):
            problem = (
                f"{name} must be a speed of 1 to {speeds.MAX_KPH} km/h, not {cell[:40]!r}. Such "
                "cells count as empty."
            )
            line = rows.lines[(cell_of_row == index).argmax()]
            warnings.warn(str(edges.file.error(line, problem)), stacklevel=1)
            break
    kph = limits[cell_of_row]
    names_no_unit = column in edges.named("speed( ?limit)?")  # maxspeed is km/h by definition
    if names_no_unit and 2 * np.isin(kph, _US_LIMITS).sum() > np.isfinite(kph).sum():
        warnings.warn(
            f"In the {edges.name}, {name} could be in mph or in km/h, so it is not used. Name the "
            "column speed_mph or speed_kph.",
            stacklevel=1,
        )
        return np.full(len(kph), np.nan)
    return kph
