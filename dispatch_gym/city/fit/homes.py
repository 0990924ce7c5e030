"""Where units wait: at the station that best explains the drives that follow a long rest."""

from typing import Literal, NamedTuple

import numpy as np

from dispatch_gym.city.fit import drives
from dispatch_gym.city.fit.journeys import LONG_FREE
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array

ROUNDS, TRACKING_ROUNDS = 5, 4
USUAL_STAY = 18 * 60  # minutes for which a call sign keeps its home, where that changes
MAX_JOURNEYS = 40_000
# The places of a unit's calls point to its home too, but less surely, since others get in the way.
PLACE_WEIGHT = 0.1
LEAST_EXPLAINED = 0.12  # of the variance of drives on other days, for homes to be believed
MARGIN = 0.05  # by which a less simple account must explain more of it

Habit = Literal["fixed", "changing", "roaming"]


class Homes(NamedTuple):
    """For each of the logged units."""

    scores: Array  # [unit, station]: log-likelihoods
    journeys: Array  # how many followed a long rest

    @property
    def stations(self) -> Array:
        return self.scores.argmax(axis=1)

    @property
    def chances(self) -> Array:
        """[unit, station]: the chance that it is the home."""
        odds = np.exp(self.scores - self.scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


def find_homes(city: City, journeys: Array) -> tuple[City, Homes]:
    """Fit the homes of the logged units and a rough model of the drives, each given the other."""
    groups, count = journeys["unit"], len(city.logged_units)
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


def track_homes(city: City, journeys: Array) -> tuple[Array, Array]:
    """Each journey's home, where a call sign keeps one only for a shift or so.

    The home is a hidden Markov chain along a call sign's jobs. Also returns each journey's home as
    it would be guessed without that journey's own drive.
    """
    rested = np.flatnonzero((journeys["free_for"] > LONG_FREE) & np.isfinite(journeys["drive"]))
    by_place, stations = (
        _place_scores(city, journeys["zone"]),
        city.nearest_station[journeys["zone"]],
    )
    for _ in range(TRACKING_ROUNDS):
        origins = city.station_zones[None, stations[rested]]
        city = drives.fit_drives(city, journeys[rested], origins, with_effects=False)
        scores = by_place.copy()
        scores[:, rested] += _drive_scores(city, journeys[rested])
        by_others = _from_neighbours(journeys, np.exp(scores - scores.max(axis=0)).T).T
        stations = (by_others + scores).argmax(axis=0)
    return stations, (by_others + by_place).argmax(axis=0)


def _from_neighbours(journeys: Array, odds: Array) -> Array:
    """[journey, station]: the log odds that its call sign's earlier and later jobs give."""
    order, logs = np.lexsort((journeys["sent"], journeys["unit"])), np.zeros_like(odds)
    for chain in (order, order[::-1]):
        is_first = np.diff(journeys["unit"][chain], prepend=-1) != 0
        stays = np.exp(-abs(np.diff(journeys["sent"][chain], prepend=0)) / USUAL_STAY)[:, None]
        chances, places = np.ones_like(odds), np.flatnonzero(is_first)
        while len(places := places[~np.append(is_first[1:], True)[places]] + 1):
            before = chances[places - 1] * odds[chain[places - 1]]
            before /= before.mean(axis=1, keepdims=True)
            chances[places] = stays[places] * before + 1 - stays[places] + 1e-3
        logs[chain] += np.log(chances)
    return logs


def find_habit(city: City, journeys: Array) -> Habit:
    """Whether call signs keep their homes, change them, or have none that explain their drives.

    Each account is judged by how it explains drives that it was not found from.
    """
    rested = _rested(journeys)
    if len(rested) < drives.MIN_JOURNEYS or len(city.stations) == 1:
        return "fixed"
    timed, groups = journeys[rested], journeys["unit"][rested]
    by_nearest = _explained(city, timed, city.nearest_station[timed["zone"]])
    by_tracking = _explained(city, timed, track_homes(city, journeys)[1][rested])

    fitted, count = find_homes(city, journeys)[0], len(city.logged_units)
    by_place, halves = PLACE_WEIGHT * _place_scores(city, timed["zone"]), np.empty(len(timed), int)
    halves[groups.argsort(kind="stable")] = np.arange(len(timed)) % 2
    by_half = _by_group(_drive_scores(fitted, timed) + by_place, 2 * groups + halves, 2 * count)
    by_unit = _explained(
        city, timed, (by_half[2 * groups + 1 - halves].T + by_place).argmax(axis=0)
    )
    if by_unit >= max(LEAST_EXPLAINED, by_nearest - MARGIN, by_tracking - MARGIN):
        return "fixed"
    return "changing" if by_tracking >= max(LEAST_EXPLAINED, by_nearest + MARGIN / 2) else "roaming"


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
