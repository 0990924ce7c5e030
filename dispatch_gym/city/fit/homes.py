"""Where a log's units wait: at the station that best explains the drives that follow a long rest."""

from typing import Literal, NamedTuple

import numpy as np

from dispatch_gym.city.fit import drives
from dispatch_gym.city.fit.journeys import LONG_FREE
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array

ROUNDS = 5
MAX_JOURNEYS = 40_000
# The places of a unit's calls point to its home too, but less surely, since others get in the way.
PLACE_WEIGHT = 0.1
LEAST_EXPLAINED = 0.12  # of the variance of drives on other days, for homes to be believed
MARGIN = 0.05  # by which a less simple account must explain more of it

Habit = Literal["unit", "spell", "roaming"]  # what keeps one home: a call sign, a shift, or nothing


class Homes(NamedTuple):
    """For each group of journeys, such as a unit's."""

    scores: Array  # [group, station]: log-likelihoods
    journeys: Array  # how many followed a long rest

    @property
    def stations(self) -> Array:
        return self.scores.argmax(axis=1)

    @property
    def chances(self) -> Array:
        """[group, station]: the chance that it is the home."""
        odds = np.exp(self.scores - self.scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


def find_homes(city: City, journeys: Array, groups: Array, count: int) -> tuple[City, Homes]:
    """Fit the homes of so many groups and a rough model of the drives, each given the other."""
    by_place = _by_group(_place_scores(city, journeys["zone"]), groups, count)
    rested = _rested(journeys)
    journeys, groups = journeys[rested], groups[rested]
    homes = Homes(by_place, np.bincount(groups, minlength=count))
    if len(journeys) < drives.MIN_JOURNEYS:
        return city, homes._replace(scores=PLACE_WEIGHT * by_place)
    for _ in range(ROUNDS):
        before = homes.stations
        origins = city.station_zones[before[groups]]
        city = drives.fit_drives(city, journeys, origins[None], with_effects=False)
        scores = _by_group(_drive_scores(city, journeys), groups, count)
        homes = homes._replace(scores=scores + PLACE_WEIGHT * by_place)
        if (homes.stations == before).all():
            break
    return city, homes


def find_habit(city: City, journeys: Array, spells: Array) -> Habit:
    """Whether homes belong to call signs or to shifts, or explain too little to be believed.

    Homes are found from half of the journeys, and judged by how they explain the other half.
    """
    rested = _rested(journeys)
    if len(rested) < drives.MIN_JOURNEYS or len(city.stations) == 1:
        return "unit"
    by_unit = _explained_by_homes(city, journeys, journeys["unit"])
    by_spell = _explained_by_homes(city, journeys, spells)
    by_nearest = _explained(city, journeys[rested], city.nearest_station[journeys["zone"][rested]])
    if max(by_unit, by_spell) < max(LEAST_EXPLAINED, by_nearest - MARGIN):
        return "roaming"
    return "spell" if by_spell > by_unit + MARGIN else "unit"


def _explained_by_homes(city: City, journeys: Array, groups: Array) -> float:
    count, rested = groups.max() + 1, _rested(journeys)
    city, _ = find_homes(city, journeys, groups, count)
    order = rested[groups[rested].argsort(kind="stable")]
    journeys, groups = journeys[order], groups[order]
    scores = _drive_scores(city, journeys) + PLACE_WEIGHT * _place_scores(city, journeys["zone"])
    halves = np.arange(len(journeys)) % 2
    by_half = _by_group(scores, 2 * groups + halves, 2 * count)
    stations = by_half.argmax(axis=1)[2 * groups + 1 - halves]
    has_other = np.bincount(groups)[groups] > 1
    return _explained(city, journeys[has_other], stations[has_other])


def _explained(city: City, journeys: Array, stations: Array) -> float:
    """The squared rank correlation of drives with the minutes from these stations, by priority."""
    from scipy.stats import rankdata

    ranks = np.zeros((2, len(journeys)))
    minutes = city.minutes[city.station_zones[stations], journeys["zone"]]
    for priority in np.unique(journeys["priority"]):
        member = journeys["priority"] == priority
        ranked = rankdata([minutes[member], journeys["drive"][member]], axis=1)
        ranks[:, member] = (ranked - 0.5) / member.sum() - 0.5
    (first, both), (_, second) = ranks @ ranks.T
    return float(max(both, 0) ** 2 / max(first * second, 1e-12))


def _rested(journeys: Array) -> Array:
    """The indices of the timed journeys that follow a long rest, thinned if there are very many."""
    rested = np.flatnonzero((journeys["free_for"] > LONG_FREE) & np.isfinite(journeys["drive"]))
    return rested[:: len(rested) // MAX_JOURNEYS + 1]


def _drive_scores(city: City, journeys: Array) -> Array:
    """[station, journey]"""
    return drives.log_likelihoods(
        city, journeys, city.minutes[city.station_zones][:, journeys["zone"]]
    )


def _place_scores(city: City, zones: Array) -> Array:
    """[station, call]: the log-likelihood of its place, if units mostly answer calls near home."""
    minutes, demand = city.minutes[city.station_zones], city.demand.sum(axis=0)
    nearest = minutes.min(axis=0)
    logs = (nearest - minutes) / max(0.7 * (nearest @ demand) / demand.sum(), 1.0)
    totals = np.exp(logs) @ demand / demand.sum()
    return (logs - np.log(np.maximum(totals, 1e-3))[:, None]).astype(np.float32)[:, zones]


def _by_group(scores: Array, groups: Array, count: int) -> Array:
    """From [station, journey] to the totals of each [group, station]."""
    return np.column_stack([np.bincount(groups, row, count) for row in scores])
