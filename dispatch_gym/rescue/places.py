"""Where the tables put the units and incidents, and the straight drives between places."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array


class Places(NamedTuple):
    """Each place is a longitude and latitude if `in_degrees`, or else x and y in km."""

    units: Array
    incidents: Array
    in_degrees: bool
    speed: float  # km/h, of a unit whose travel factor is 1
    # As the tables have them. Where these are blank or alike, only the place tells rows apart.
    written_units: list[str]
    written_incidents: list[str]

    def minutes_to_incidents(self, origins: Array) -> Array:
        """[origin, incident]: the drive at `speed`."""
        if self.in_degrees:
            from dispatch_gym.roads import geometry  # which the environments need not load

            return geometry.straight_km(origins[:, None], self.incidents) / self.speed * 60
        return np.linalg.norm(origins[:, None] - self.incidents, axis=-1) / self.speed * 60
