import json
from pathlib import Path

import numpy as np
import pytest
from episodes import same
from printed import assert_readable

from dispatch_gym import evaluate
from dispatch_gym.agents.learners.base import Learner
from dispatch_gym.evaluation import tuning
from dispatch_gym.training import validation

pytestmark = pytest.mark.slow

RECIPE = """
env = "AmbulanceGrid-v0"
steps = 40_000
[set]
calls = 200
[vary]
size = [3, 4]
units = { min = 2, max = 4 }
load = { min = 0.8, max = 1.1 }
pattern = ["random", "cornered"]
"""


@pytest.fixture(autouse=True)
def few_scenarios(monkeypatch, command):
    monkeypatch.setattr(validation, "HELD_OUT_SCENARIOS", 3)
    monkeypatch.setattr(validation, "MAX_VALIDATION_EPISODES", 5)
    monkeypatch.setattr(tuning, "SCREENING_BUDGET", 200)
    monkeypatch.setattr(tuning, "FINAL_BUDGET", 200)
    Path("r.toml").write_text(RECIPE)


def weights(folder):
    return dict(np.load(Path(folder, "weights.npz")))


@pytest.mark.filterwarnings("error:.*was trained with")
def test_one_agent_learns_a_map_and_fleet_that_it_never_met(command):
    status, printed, _ = command("train --recipe r.toml --steps 300000 --episodes 5 --out a")
    assert status == 0
    assert_readable(printed, tables=1)
    card = json.loads(Path("a/score_card.json").read_text())
    assert len({json.dumps(one["env_kwargs"]) for one in card["scenarios"]}) == 3
    arguments = {"size": 6, "units": 6, "pattern": "bipartite", "load": 1, "calls": 1_000}
    assert evaluate("AmbulanceGrid-v0", ["dnn", "a"], 20, 0, arguments).change("a").high < -2
    assert command("explain a")[0] == 0


@pytest.mark.parametrize("algo", ["q", "ppo"])
def test_a_resumed_run_ends_as_an_unbroken_one(command, monkeypatch, algo):
    line = f"train --recipe r.toml --algo {algo} --episodes 2"
    assert command(line, "--out", "whole")[0] == 0
    train_round = Learner.train_round

    def interrupted(learner):
        train_round(learner)
        if learner.steps > 20_000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Learner, "train_round", interrupted)
        assert command(line, "--out", "broken")[0] == 130
    assert not same(weights("broken"), weights("whole"))
    assert "--steps can change" in command("train --resume broken --set units=3")[2]
    assert command("train --resume broken --episodes 2")[0] == 0
    assert same(weights("broken"), weights("whole"))


def test_a_flag_fixes_what_the_recipe_varies(command):
    assert command("train --recipe r.toml --steps 1 --episodes 2 --set units=5 --out a")[0] == 0
    recipe = json.loads(Path("a/agent.json").read_text())["recipe"]
    assert (recipe["set"]["units"], list(recipe["vary"])) == (5, ["size", "load", "pattern"])
    assert "evaluate --report" in command("train --recipe r.toml --report r.html")[2]


def test_a_problem_in_python_varies_too(command):
    Path("r.toml").write_text(
        'env = "RescueScheduling-v1"\n[vary]\nincidents = [3, 5]\nunits = [2]'
    )
    status, printed, _ = command("train --recipe r.toml --steps 1 --episodes 2 --json")
    assert status == 0
    assert {one["rule"] for one in json.loads(printed)["scenarios"]} <= {"ratio", "greedy"}
