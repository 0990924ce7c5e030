"""What each of an environment's rules would have cost on calls that are over."""

import dataclasses

import numpy as np

from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import Rule
from dispatch_gym.core.types import Array


class RuleReplay:
    """Plays a block of an episode's calls again under each rule. It is a `core.hindsight.Replay`.

    The block before it is played first and not counted, so that each rule meets the block with the
    queue and the units' places that it would have made for itself.
    """

    def __init__(self, scenario: Scenario, decision: int, rules: list[Rule], block: int) -> None:
        self._block = block
        roomy = dataclasses.replace(scenario, calls=2 * block, trace=None)
        self._simulators = [Simulator(roomy, decision, [rule]) for rule in rules]

    def __call__(self, episode: EpisodeRecord, index: int) -> Array | None:
        start, stop = index * self._block, (index + 1) * self._block
        log = episode.log(max(start - self._block, 0), stop)
        if log is None:
            return None
        # Only the minutes up to the last call count, since the calls after it would have changed
        # what happened next. The rest falls to the next block.
        times = log.calls["time"]
        since, until = times[self._block - 1] if index else 0.0, times[-1]
        costs = np.empty(len(self._simulators))
        for rule, simulator in enumerate(self._simulators):
            reached = times + simulator.replay(*log, key=index)
            costs[rule] = (reached.clip(since, until) - times.clip(since, until)).sum()
        return costs
