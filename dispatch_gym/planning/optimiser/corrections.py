"""What the races show of the screen's errors, so that it offers better steps later in a search."""

from collections.abc import Sequence

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.planning.optimiser.deployment import Deployments
from dispatch_gym.planning.optimiser.neighbours import Step

PARTS_OF_DAY = 6
USUAL_ERROR = 0.02  # in what a unit at a station is worth, as a share of today's loss
UNEXPLAINED = 0.005  # in one step, likewise
MEMORY = 0.85  # the weight that older races keep, each time that a step is taken


class Corrections:
    """A Bayesian regression of those errors on the hours that a step adds by station and by time.

    The screen takes all units to be equally busy, so it is often wrong about a whole station.
    """

    def __init__(self, deployments: Deployments, todays_loss: float, todays_guess: float) -> None:
        self._deployments, self._size = deployments, max(todays_loss, 1e-6)
        self._scale = self._size / max(todays_guess, 1e-6)
        self._stations = len(deployments.city.stations)
        self._precision = np.zeros((self._stations + PARTS_OF_DAY,) * 2)
        self._evidence = np.zeros(len(self._precision))

    def ranked(self, steps: Sequence[Step], holder_guess: float) -> list[Step]:
        """The most hopeful first. One that little is known of gets the benefit of the doubt."""
        if not steps:
            return []
        prior = np.eye(len(self._precision)) / (USUAL_ERROR * self._size) ** 2
        covariance, hours = np.linalg.inv(prior + self._precision), self._hours(steps)
        expected = self._guessed(steps, holder_guess) + hours @ covariance @ self._evidence
        doubt = np.sqrt((hours @ covariance * hours).sum(axis=1))
        return [steps[index] for index in (expected - doubt / 2).round(9).argsort(kind="stable")]

    def learn(self, steps: Sequence[Step], holder_guess: float, changes: Sequence[Array]) -> None:
        """`changes` has what each step did to the loss, in each episode that it was played in."""
        if not steps:
            return
        noise = np.mean([change.var(ddof=1) for change in changes])
        weights = 1 / (noise / np.array(list(map(len, changes))) + (UNEXPLAINED * self._size) ** 2)
        errors = [change.mean() for change in changes] - self._guessed(steps, holder_guess)
        hours = self._hours(steps)
        self._precision += hours.T * weights @ hours
        self._evidence += hours.T * weights @ errors

    def forget(self) -> None:
        self._precision *= MEMORY
        self._evidence *= MEMORY

    def _guessed(self, steps: Sequence[Step], holder_guess: float) -> Array:
        return self._scale * (np.array([step.guess for step in steps]) - holder_guess)

    def _hours(self, steps: Sequence[Step]) -> Array:
        """[step, station or part of the day], in weeks of one unit."""
        hours = np.zeros((len(steps), len(self._precision)))
        for row, step in zip(hours, steps, strict=True):
            for sign, duties in (-1, step.old), (1, step.new):
                for duty in duties:
                    by_part = self._deployments.by_hour(duty).reshape(7, PARTS_OF_DAY, -1)
                    weeks = sign * by_part.sum(axis=(0, 2)) / by_part.size
                    row[self._deployments.station_of(duty)] += weeks.sum()
                    row[self._stations :] += weeks
        return hours
