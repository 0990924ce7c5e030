import numpy as np
import pytest

from dispatch_gym.suite import scores
from dispatch_gym.suite.scores import Played, summarise


def with_gains(*gains):
    """A task in which each run has the same gain in both episodes."""
    rule = np.array([4.0, 6.0])
    return Played(np.outer(1 - np.array(gains) / 100, rule), rule)


def test_a_summary_worked_by_hand():
    summary = summarise([with_gains(gain) for gain in (-30, 1.5, 3, 4, 6, 7, 9, 90)])
    assert summary.iqm == pytest.approx([5, 5, 5])  # the mean of 3, 4, 6 and 7, with no doubt
    assert summary.mean.mean == pytest.approx(90.5 / 8)
    assert [summary.profile[gain] for gain in (-20, 0, 2, 5, 20)] == [
        7 / 8,
        7 / 8,
        6 / 8,
        0.5,
        1 / 8,
    ]


def test_runs_are_pooled_and_widen_the_interval():
    summary = summarise([with_gains(0, 10), with_gains(2, 12)])
    assert summary.iqm == pytest.approx([6, 1, 11])  # both runs, the first twice, the second twice
    assert [gain.mean for gain in summary.by_task] == pytest.approx([5, 7])


def test_a_gain_is_of_the_means_and_not_the_mean_of_ratios():
    task = Played(np.array([[1.0, 9.0]]), np.array([2.0, 18.0 / 1.8]))
    assert summarise([task]).mean.mean == pytest.approx(100 * (1 - 10 / 12))


def test_the_interval_holds_the_true_score_about_95_times_in_100(monkeypatch):
    """The episodes share noise that is ten times the policies' own, which pairing must cancel."""
    monkeypatch.setattr(scores, "RESAMPLES", 300)
    generator, gains, intervals = np.random.default_rng(0), np.array([-10, 2, 6, 20]), []
    for _ in range(200):
        shared, own = generator.normal(1, 0.2, (4, 40)), generator.normal(1, 0.02, (4, 40))
        runs = shared * own * (1 - gains[:, None] / 100)
        intervals.append(summarise([*map(Played, runs[:, None], shared)]).iqm)
    _, low, high = np.transpose(intervals)
    assert 0.89 <= np.mean((low < 4) & (high > 4)) <= 0.98
    assert np.mean(high - low) == pytest.approx(2 * 1.96 * 2 * 0.96 / np.sqrt(2 * 40), rel=0.1)
