"""The units of links' lengths, and checking lengths against the straight line."""

import math
import re

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.roads import geometry
from dispatch_gym.roads.network import Network
from dispatch_gym.roads.readers.assembly import note

NAMES = "(length|distance|dist)( .*)?", "((shape|seg|segment|edge|link) )?(len|leng|length)( .*)?"
_METRES = {"m": 1, "km": 1000, "mi": 1609.344, "ft": 0.3048}
_SPELLINGS = {"km": "kms?|kilomet(re|er)s?", "mi": "mi|miles?", "ft": "ft|feet|foot"}
_USUAL_DETOURS = (0.9, 2.5)  # the median link's length over its straight line
_SHORTEST_KM = 0.01  # any shorter, and rounded coordinates spoil the comparison


def metres_a_unit(words: str) -> float:
    """The unit of a column or key whose name has these words. It is metres unless they say."""
    named = (unit for unit, pattern in _SPELLINGS.items() if re.search(rf" ({pattern})\b", words))
    return _METRES[next(named, "m")]


def check(name: str, network: Network, is_given: Array, column: str, metres: float) -> None:
    """Say so if the given lengths, read from a `column` in units of `metres`, cannot be right."""
    if count := (~is_given).sum():
        note(name, f"{count:,} of its links have no length, and are taken as straight lines.")
    ends, km = network.places[network.links[is_given]], network.km[is_given]
    straight = geometry.straight_km(ends[:, 0], ends[:, 1])
    if not (is_long := straight > _SHORTEST_KM).any():
        return
    ends, km, straight = ends[is_long], km[is_long], straight[is_long]
    detour = float(np.median(km / straight))
    is_short = km < 0.8 * straight - _SHORTEST_KM
    if _USUAL_DETOURS[0] <= detour <= _USUAL_DETOURS[1] and not is_short.any():
        return
    if _fit_when_swapped(km, straight, ends):
        note(
            name,
            f"{column} fits the nodes only if longitude and latitude are swapped. Exchange them.",
        )
    elif not _USUAL_DETOURS[0] <= detour <= _USUAL_DETOURS[1]:
        fix = "Check its unit, and the nodes' coordinates."
        # A road is a little longer than the straight line.
        fits = {unit: detour * size / metres for unit, size in _METRES.items()}
        _, unit = min(((fit, unit) for unit, fit in fits.items() if fit >= 0.95), default=(0, ""))
        if fits.get(unit, math.inf) <= _USUAL_DETOURS[1]:
            fix = f"It looks like {unit}. If so, name it length_{unit}."
        note(name, f"{column} makes links {detour:.2g} times as long as a straight line. {fix}")
    else:
        note(
            name,
            f"{column} is much less than a straight line for {is_short.sum():,} of its links. "
            "Correct those lengths, or leave them empty.",
        )


def _fit_when_swapped(km: Array, straight: Array, ends: Array) -> bool:
    """Whether most links are about straight once their ends' coordinates are exchanged."""
    swapped = geometry.straight_km(ends[:, 0, ::-1], ends[:, 1, ::-1])
    now, then = (np.median(abs(line - km) / straight) for line in (straight, swapped))
    return bool(then < min(now / 2, 0.1))
