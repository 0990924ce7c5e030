"""The model of Kolesar, Walker and Hausner (1975): accelerate, cruise, brake."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CRUISE_KM = 4.13  # a shorter drive never reaches cruising speed


def median_minutes(km: ArrayLike) -> NDArray[np.float64]:
    """The median time of an emergency drive.

    It is 2.42 √km up to 4.13 km, and 2.46 + 0.596 km beyond. These are the values for Calgary's
    ambulances, as Wilson and others (2014) give them.

    Args:
        km: One or more distances by road, in kilometres.

    Returns:
        Minutes, in the shape of `km`.
    """
    km = np.asarray(km, float)
    return np.where(km <= CRUISE_KM, 2.42 * np.sqrt(km), 2.46 + 0.596 * km)
