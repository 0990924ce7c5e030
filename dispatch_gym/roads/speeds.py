"""Speed limits in km/h, from what a road file says of a link. NaN means that it does not tell."""

import functools
import math
import re
import statistics

import numpy as np

from dispatch_gym.core.types import Array

KM_A_MILE = 1.609344
MAX_KPH = 200
# Assumed, for the ways that are not roads but may be open to an ambulance.
PATH_KPH = {
    **dict.fromkeys(("pedestrian", "footway", "path", "cycleway", "bridleway"), 10),
    **dict.fromkeys(("track", "emergency bay"), 20),
}
# By OpenStreetMap's `highway`, and then by other usual names for classes of road.
USUAL_KPH = {
    "motorway": 100,
    "motorway link": 60,
    "trunk": 80,
    "trunk link": 50,
    "primary": 60,
    "primary link": 50,
    "secondary": 50,
    "secondary link": 50,
    "tertiary": 40,
    "tertiary link": 40,
    "unclassified": 40,
    "road": 40,
    "busway": 40,
    "residential": 30,
    "service": 20,
    "living street": 10,
    **PATH_KPH,
    "freeway": 100,
    "interstate": 100,
    "expressway": 80,
    "arterial": 60,
    "a road": 60,
    "b road": 50,
    "collector": 40,
    "minor road": 40,
    "local": 30,
}
_IMPLIED_KPH = {"urban": 50, "rural": 80, "motorway": 100, "walk": 10}  # as in DE:urban
_LIMIT = re.compile(r"(?<![-\d.])(\d+(?:[.,]\d+)?) ?(mph)?")
_BETWEEN_VALUES = re.compile(r"[;|]|, ")  # OSMnx writes a merged link's as ['30 mph', '20 mph']


@functools.lru_cache(maxsize=2**12)
def limit_kph(text: str, in_mph: bool = False) -> float:
    """A limit such as `50`, `30 mph` or `DE:urban`, or the mean of several.

    `in_mph` is for numbers that name no unit.
    """
    limits = []
    for part in _BETWEEN_VALUES.split(text.lower()):
        if match := _LIMIT.search(part):
            is_mph = match[2] or (in_mph and not re.search("kph|km", part))
            limits.append(float(match[1].replace(",", ".")) * (KM_A_MILE if is_mph else 1))
        else:
            limits += [kph for word, kph in _IMPLIED_KPH.items() if word in part]
    return _mean([kph for kph in limits if 1 <= kph <= MAX_KPH])


@functools.lru_cache(maxsize=2**12)
def usual_kph(road_class: str) -> float:
    """The usual speed on a class of road, or the mean over several."""
    parts = _BETWEEN_VALUES.split(road_class.lower())
    classes = (" ".join(re.findall("[a-z]+", part)) for part in parts)
    return _mean([USUAL_KPH[name] for name in classes if name in USUAL_KPH])


def link_kph(*limits: str, road_class: str) -> float:
    """The first of the limits that can be read, or else the class's usual speed."""
    known = (kph for kph in map(limit_kph, limits) if not math.isnan(kph))
    return next(known, usual_kph(road_class))


def completed(kph: Array) -> Array | None:
    """Every link's speed, with the median for those that have none. None if none has one."""
    is_known = ~np.isnan(kph)
    return np.where(is_known, kph, np.median(kph[is_known])) if is_known.any() else None


def _mean(values: list[float]) -> float:
    return statistics.fmean(values) if values else math.nan
