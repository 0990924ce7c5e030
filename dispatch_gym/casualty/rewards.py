"""What a stock algorithm is trained on in a mass-casualty response."""

from typing import Any

import numpy as np

from dispatch_gym.casualty.features import TaskFeatures
from dispatch_gym.core.features import Candidates
from dispatch_gym.core.rewards import RewardShaping

_DRIVE, _WAIT, _TO_HOSPITAL, _WORK_LEFT, _TRAPPED = map(
    TaskFeatures.names.index, ("drive", "wait", "to_hospital", "work_left", "trapped")
)


class ForgoneLivesShaping(RewardShaping):
    """Deaths, and a hint: the lives that the crew's time would have saved at the best task's rate.

    One choice moves the deaths far less than chance does, so without the hint nothing is learned
    in minutes. It rests on the priority index, and so draws a learner towards the prior policy.
    """

    def before_step(self, candidates: Candidates, indices: Any) -> None:
        features = candidates.features.astype(float)
        first, chosen = features[:, 0], features[np.arange(len(features)), indices]
        minutes = chosen[:, _DRIVE] + chosen[:, _WAIT] + chosen[:, _WORK_LEFT]
        minutes += chosen[:, _TO_HOSPITAL] * (1 - chosen[:, _TRAPPED])
        # The first feature is −2 × the logarithm of the lives saved in a minute.
        forgone = minutes * (np.exp(-first[:, 0] / 2) - np.exp(-chosen[:, 0] / 2))
        self._forgone = forgone.reshape(np.shape(indices))

    def rewards(self, rewards: Any, assigned: Any, candidates: Candidates, ended: Any) -> Any:
        return rewards - self._forgone
