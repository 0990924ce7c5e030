"""What ambulance agents are trained on. Time counts in mean gaps between calls."""

from typing import Any

from dispatch_gym.ambulance.features.redeployment import MINUTES_A_LATE_CALL, NAMES
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.core.features import Candidates
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.types import Array

DEEP_QUEUE, MAX_DRIVE_WEIGHT = 12, 60.0


class _TimedInCalls(RewardShaping):
    def __init__(self, call_rate: float) -> None:
        super().__init__()
        self._call_rate = call_rate

    def durations(self, info: dict[str, Any]) -> Array:
        return info["elapsed"] * self._call_rate


class DispatchShaping(_TimedInCalls):
    """Response minutes, in which a minute of driving counts 1 + `weight` times one of waiting."""

    def __init__(self, envs: Any, call_rate: float, weight: float) -> None:
        super().__init__(call_rate)
        self._envs, self._weight = envs, weight

    def before_step(self) -> None:
        if self._weight:
            self._driven = self._envs.minutes_driven()

    def rewards(self, rewards: Array, assigned: Array, candidates: Candidates) -> Array:
        if not self._weight:
            return rewards
        driven = self._envs.minutes_driven() - self._driven
        return (rewards - self._weight * driven) / (1 + self._weight)


class RedeploymentShaping(_TimedInCalls):
    """Expected late calls. Whether one really is late is mostly chance, which drowns the rest."""

    def rewards(self, rewards: Array, assigned: Array, candidates: Candidates) -> Array:
        chance_of_late = candidates.features[:, 0, NAMES.index("late_before")]
        return -MINUTES_A_LATE_CALL * assigned * chance_of_late


def drive_weight(scenario: Scenario, mean_response: float) -> float:
    """How much more a minute of driving counts in training, given the best rule's mean response.

    Where calls queue deeply, a drive delays every call until the queue clears, which is far beyond
    any horizon that can be learned. Without this weight, an agent takes the short jobs and lets
    far corners starve.
    """
    waiting = mean_response * scenario.call_rate  # by Little's law
    return min(2 * waiting, MAX_DRIVE_WEIGHT) if waiting > DEEP_QUEUE else 0.0
