"""What a generalist is trained on, in each of its scenarios."""

import math
from typing import Any

from dispatch_gym.ambulance.engine.backlog import LONG_JOBS, WORK
from dispatch_gym.ambulance.features.rewards import TimedInCalls, luck_between
from dispatch_gym.ambulance.features.surroundings import PAPERS_DISTANCE, typical_distance
from dispatch_gym.ambulance.features.typical import price_of_work, typical_response
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import UNIT
from dispatch_gym.core.features import Candidates

PRICING_CALLS = 12_500
# The rest were tuned on drawn scenarios near overload. A higher price drowns the cost of waiting,
# and the agent may then let its queue grow.
MAX_PRICE, MAX_IMPORTANCE = 80.0, 5.0
QUEUES_A_HORIZON, MAX_HORIZON = 3, 400.0
# In a deep queue the value network misjudges the calls that are put off, so real rewards must tell.
QUEUES_A_LAMBDA_HORIZON, MAX_LAMBDA_HORIZON = 0.6, 20.0
RETURN_SHARE = 0.25


class GeneralShaping(TimedInCalls):
    """Response minutes above the scenario's usual, on a scale that all scenarios share.

    Near overload, a minute of work delays calls for far longer than a learner can look ahead. So
    where the agent picks calls, a step also pays the `price_of_work` for any growth in the work on
    hand that new calls did not bring by chance. That cancels over an episode.
    """

    def __init__(self, env: Any) -> None:
        scenario: Scenario = env.scenario
        super().__init__(scenario.call_rate)
        self._measure, prices_work = env.backlog, env.decision != UNIT
        self._response = typical_response(scenario, PRICING_CALLS)
        whole_price = price_of_work(scenario, PRICING_CALLS, self._response)
        price = min(whole_price, MAX_PRICE)
        step = typical_distance(scenario) / PAPERS_DISTANCE
        self._scale = step * (1 + price)
        # The first minute of the price falls within the horizon, where it is paid anyway.
        self._surcharge = max(price - 1, 0.0) if prices_work else 0.0
        self.importance = min(step * (1 + whole_price) / max(self._response, 1e-9), MAX_IMPORTANCE)
        waiting = self._response * scenario.call_rate  # by Little's law
        self.least_horizon = min(QUEUES_A_HORIZON * waiting, MAX_HORIZON)
        if prices_work:
            self.least_lambda_horizon = min(QUEUES_A_LAMBDA_HORIZON * waiting, MAX_LAMBDA_HORIZON)
        sizes = 1 + price, self._response / step, waiting / scenario.units
        self.context = tuple(math.log(size + 1e-3) for size in sizes)

    def after_reset(self) -> None:
        self._before = self._measure()

    def rewards(self, rewards: Any, assigned: Any, candidates: Candidates, ended: Any) -> Any:
        rewards += self._response * assigned
        if self._surcharge and not ended:
            before, after = self._before, self._measure()
            self._before, growth = after, _work(after) - _work(before)
            rewards += self._surcharge * (luck_between(before, after) - growth)
        return rewards / self._scale


def _work(measures: list[float]) -> float:
    """The work on hand, with some of the drives back out that long drives to hospital will cause.

    Without those, putting off a call far from the hospital would look like a saving.
    """
    return measures[WORK] + RETURN_SHARE * measures[LONG_JOBS]
