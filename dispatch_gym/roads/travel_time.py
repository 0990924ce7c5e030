"""The model of Kolesar, Walker and Hausner (1975): accelerate, cruise, brake."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CRUISE_KM = 4.13


def median_minutes(km: ArrayLike) -> NDArray[np.float64]:
    """With the values for Calgary's ambulances, as Wilson and others (2014) give them."""
    km = np.asarray(km, float)
    return np.where(km <= CRUISE_KM, 2.42 * np.sqrt(km), 2.46 + 0.596 * km)
