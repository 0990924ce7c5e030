"""A second start for the search: the homes that an integer program gives."""

from collections.abc import Iterator

import numpy as np

from dispatch_gym.ambulance.rules.coverage import compliance_table
from dispatch_gym.ambulance.types import HOME, MEXCLP, Rule
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.engine.service import Service
from dispatch_gym.city.types import City
from dispatch_gym.planning.optimiser.deployment import Deployment

RADII = 0.6, 0.8, 1.0  # of the drive that the most urgent target leaves time for


def covering_homes(deployment: Deployment, city: City) -> Iterator[Deployment]:
    """Daskin's (1983) MEXCLP for each radius. The units with most hours get the best stations.

    `city` has the deployment's roster, in its order.
    """
    scenario = Service(city, Workload(city, 1), Rule(HOME)).scenario
    assert scenario.operations and scenario.operations.ranks is not None
    for share in RADII:
        stations = compliance_table(
            scenario, Rule(MEXCLP, radius=share * scenario.operations.radius)
        )
        homes = np.take(stations, scenario.operations.ranks[: len(deployment)]).tolist()
        yield tuple(d._replace(station=home) for d, home in zip(deployment, homes, strict=True))
