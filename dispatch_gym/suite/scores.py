"""From episodes to scores: gains, their interquartile mean, and its stratified bootstrap.

The statistics are those of Agarwal and others (2021), "Deep reinforcement learning at the edge of
the statistical precipice".
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array

RESAMPLES = 5_000
PROFILE_GAINS = (-20, -10, -5, -2, -1, 0, 1, 2, 5, 10, 20)  # in percent


class Played(NamedTuple):
    """The main metric in each episode of one task."""

    runs: Array  # [run, episode]: a run is the method as one training seed left it
    rule: Array  # [episode]

    def gains(self) -> Array:
        """By run: how many percent the mean is below the rule's."""
        return 100 * (1 - self.runs.mean(axis=1) / self.rule.mean())


class Summary(NamedTuple):
    """The gains of some tasks, in percent."""

    iqm: Estimate  # the mean of the middle half, over all tasks and runs
    mean: Estimate
    by_task: list[Estimate]  # each the mean of the runs
    profile: dict[int, float]  # the share of tasks and runs with at least this gain


def interquartile_mean(gains: Array) -> Array:
    """The mean of what is left along the last axis without its lowest and highest quarters."""
    return stats.trim_mean(gains, 0.25, axis=-1)


def summarise(tasks: Sequence[Played]) -> Summary:
    """Score tasks that the same runs have played, with 95% percentile intervals.

    Each task is a stratum: its episodes are resampled apart from the others', and stay paired with
    the rule's. The runs are resampled once for all tasks, since a good run is good in them all.
    """
    run_count = len(tasks[0].runs)

    def statistics(*drawn: Array, axis: int) -> Array:
        """From the indices of each task's episodes, and then of the runs, by resample."""
        by_task = [
            1 - task.runs[:, episodes].mean(axis=-1) / task.rule[episodes].mean(axis=-1)
            for task, episodes in zip(tasks, drawn, strict=False)
        ]
        gains = 100 * np.moveaxis(np.array(by_task), 1, -1)  # [task, resample, run]
        if run_count > 1:
            gains = np.take_along_axis(gains, drawn[-1][None], axis=-1)
        pooled = np.concatenate(gains, axis=-1)
        return np.array([interquartile_mean(pooled), pooled.mean(axis=-1), *gains.mean(axis=-1)])

    indices = [np.arange(len(task.rule)) for task in tasks]
    indices += [np.arange(run_count)] * (run_count > 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of samples of unequal length, which are meant
        interval = stats.bootstrap(
            indices, statistics, n_resamples=RESAMPLES, method="percentile", random_state=0
        ).confidence_interval
    bounds = zip(statistics(*indices, axis=-1), *interval, strict=True)
    iqm, mean, *by_task = (Estimate(*map(float, three)) for three in bounds)
    gains = np.concatenate([task.gains() for task in tasks])
    profile = {least: float((gains >= least).mean()) for least in PROFILE_GAINS}
    return Summary(iqm, mean, by_task, profile)
