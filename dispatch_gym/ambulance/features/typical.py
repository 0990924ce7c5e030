"""What a scenario is typically like under a good rule, measured on fixed calls."""

import dataclasses

from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import CENTRALITY, DEGREE, ZONE, Rule

GOOD_RULE = Rule(CENTRALITY, DEGREE, 0.6)
NUDGE = 0.02  # of the minutes that a call takes


def typical_response(scenario: Scenario, calls: int, extra_service: float = 0.0) -> float:
    """The mean response in the scenario's first conditions, or with longer on every scene."""
    steady = dataclasses.replace(
        scenario,
        calls=calls,
        service_mean=scenario.service_mean + extra_service,
        trace=None,
        changes=None,
        priorities=None,
        source=None,
    )
    simulator = Simulator(steady, ZONE, [GOOD_RULE])
    simulator.play(key=0)
    return float(EpisodeRecord(simulator, 0).response_times().mean())


def price_of_work(scenario: Scenario, calls: int, response: float) -> float:
    """The response minutes that other calls lose when a unit is kept busy for one more minute.

    `response` is the `typical_response` of as many calls.
    """
    nudge = NUDGE * max(scenario.minutes_a_call, 1e-3)
    return max((typical_response(scenario, calls, nudge) - response) / nudge, 0.0)
