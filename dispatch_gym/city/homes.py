"""Sharing a fleet among its home stations."""

import numpy as np

from dispatch_gym.core.types import Array


def home_stations(shares: list[float], units: int) -> Array:
    """Each unit's home station, given each station's share of the fleet.

    Units are dealt out by Sainte-Laguë's method, so that the first few are in proportion too,
    however many are on duty.
    """
    weights = np.array(shares)
    counts = np.zeros(len(shares))
    homes = []
    for _ in range(units):
        station = (weights / (2 * counts + 1)).argmax()
        homes.append(station)
        counts[station] += 1
    return np.array(homes)
