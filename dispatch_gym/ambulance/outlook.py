"""When and where a dispatcher expects each unit to be free, from what is known of it."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.compiled import Array


class Outlook(NamedTuple):
    job_minutes: Array  # by zone: expected from arrival on scene until free
    onward: Array  # [scene, zone]: expected travel from where that job will end


def outlook(scenario: Scenario) -> Outlook:
    hospital, chance = scenario.nearest_hospital, scenario.hospital_prob
    to_hospital = scenario.travel[np.arange(scenario.zones), hospital]
    return Outlook(
        job_minutes=scenario.service_mean + chance * to_hospital,
        onward=(1 - chance) * scenario.travel + chance * scenario.travel[hospital],
    )
