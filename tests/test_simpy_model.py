import random

import numpy as np
import pytest
import simpy_model
from episodes import responses, trace_of

from dispatch_gym import evaluate

START = [0, 12, 24]


def test_the_benchmarks_rival_solves_the_same_problem():
    calls = simpy_model.draw_calls(0, 2000)
    ours = responses("AmbulanceGrid-v0", "centrality", start=START, trace=trace_of(*calls))
    theirs = simpy_model.Model("centrality", calls, START).responses
    assert sorted(theirs) == pytest.approx(sorted(ours), abs=1e-6)


def test_random_ties_and_drawn_calls_give_the_same_mean():
    random.seed(0)
    models = (simpy_model.Model("nn", simpy_model.draw_calls(seed), START) for seed in range(12))
    theirs = np.mean([model.responses for model in models])
    ours = evaluate("AmbulanceGrid-v0", ["nn"]).values("nn").mean()
    assert theirs == pytest.approx(ours, rel=0.04)
