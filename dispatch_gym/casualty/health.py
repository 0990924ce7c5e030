"""Health as three Markov chains that step once a minute: simulated, assessed and predicted."""

from collections import deque
from types import SimpleNamespace

import numpy as np

from dispatch_gym.core.types import Array

T1, T2, T3, DEAD = range(4)
TRAPPED, AT_STATION, IN_AMBULANCE, IN_HOSPITAL = range(4)
_WORSE = np.array([DEAD, T1, T2, DEAD])


def chains(parameters: SimpleNamespace) -> Array:
    """[surroundings, state, next state]. Nothing changes in hospital."""
    own = (
        parameters.worsening_trapped,
        parameters.worsening_at_station,
        parameters.worsening_in_ambulance,
    )
    matrices = np.tile(np.eye(4), (4, 1, 1))
    for matrix, chances in zip(matrices, own, strict=False):
        matrix[range(3), range(3)] -= chances
        matrix[range(3), _WORSE[:3]] = chances
    return matrices


def triage_table(error: float) -> Array:
    """[true state, assessed state]: Table 2 of the 2013 paper. The dead are never mistaken."""
    half, third = error / 2, error / 3
    rows = [1 - half, half, 0, 0], [third, 1 - 2 * third, third, 0], [0, half, 1 - half, 0]
    return np.array([*rows, [0, 0, 0, 1]])


class Health:
    """`belief` takes the last report at its word, and predicts from there.

    Each state lasts until its hazard adds up to a draw made at the start. That is the chain
    exactly, and a casualty who is helped sooner is never worse off by luck.
    """

    def __init__(
        self,
        start: Array,
        parameters: SimpleNamespace,
        error: float,
        every: int | None,
        delay: float,
        generator: np.random.Generator,
    ) -> None:
        self.state, self.minute, self.suffering = start.copy(), 0, 0.0
        self._chains, self._every, self._delay = chains(parameters), every, delay
        self._hazards = -np.log(self._chains[:, range(4), range(4)])
        self._weights = np.append(parameters.suffering, 0)
        self._endurance = generator.standard_exponential((len(start), 4))
        self._assessor, self._table = generator.spawn(1)[0], triage_table(error).cumsum(axis=1)
        self._reports: deque[tuple[float, Array]] = deque()  # when each is due, and its belief
        self.belief = self._assess()

    def tick(self, surroundings: Array) -> None:
        self.minute += 1
        state, everyone = self.state, np.arange(len(self.state))
        self.suffering += self._weights[state] @ (surroundings != IN_HOSPITAL)
        self._endurance[everyone, state] -= self._hazards[surroundings, state]
        self.state = np.where(self._endurance[everyone, state] < 0, _WORSE[state], state)
        steps = self._chains[surroundings]
        for belief in (self.belief, *(own for _, own in self._reports)):
            belief[:] = np.einsum("cs,cst->ct", belief, steps)
        if self._every and self.minute % self._every == 0:
            self._reports.append((self.minute + self._delay, self._assess()))
        self.deliver(self.minute)

    def deliver(self, now: float) -> None:
        while self._reports and self._reports[0][0] <= now:
            _, self.belief = self._reports.popleft()

    def _assess(self) -> Array:
        drawn = self._assessor.random((len(self.state), 1))
        return np.eye(4)[(self._table[self.state, :3] <= drawn).sum(axis=1)]
