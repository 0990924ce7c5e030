"""The packaged generalists."""

import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from episodes import play

from dispatch_gym import InputError, agents, baselines, benchmark, evaluate
from dispatch_gym.agents import packaged
from dispatch_gym.agents.recipe import Recipe, read_recipe
from dispatch_gym.suite.catalogue import TRACKS

IDS = [track.env_id for track in TRACKS.values()][:5]


@pytest.mark.parametrize("env_id", IDS)
def test_it_is_made_from_its_recipe_and_validates_well_or_says_so(env_id):
    card = agents.load(packaged.FOLDER / env_id).card
    assert card["recipe"] == Recipe.of(read_recipe(packaged.FOLDER / env_id)).as_dict()
    assert card["steps"] >= card["recipe"]["steps"]
    validation = card["validation"]
    if env_id == "AmbulancePreparednessRule-v0":  # the best tuned rule is often not an action
        assert "worse than each scenario's best fixed rule" in validation["warning"]
    else:
        assert validation["percent_change"]["mean"] < -1
        assert validation["warning"] is None


@pytest.mark.parametrize(
    ("env_id", "arguments", "name", "message"),
    [
        ("AmbulanceCity-v0", {}, "learned", "There is one for each of"),
        ("AmbulanceGrid-v0", {}, "learned:weight=1", "Unknown learned argument"),
        ("AmbulanceGrid-v0", {}, "rollout:base=learned", "Name a rule"),
        ("AmbulanceGridRule-v0", {"rules": ["nn", "learned"]}, "nn", "Name a rule"),
    ],
)
def test_where_it_cannot_play_is_named(env_id, arguments, name, message):
    with pytest.raises(InputError, match=message):
        evaluate(env_id, name, 1, 0, arguments)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
def test_it_beats_the_tuned_rules_in_the_shifted_tasks(env_id):
    assert benchmark("learned", env_id, episodes=4).score(env_id).mean > 1


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ["AmbulanceGrid-v0", "AmbulanceAssignment-v0"])
def test_stepping_a_copy_of_it_equals_its_compiled_episode(env_id):
    arguments = {"calls": 300, "pattern": "random:seed=8", "size": 6}
    env = gym.make(env_id, **arguments)
    steps = play(env, copy.deepcopy(baselines.make("learned", env)), seed=4)
    assert not any(info["invalid_action"] for *_, info in steps)
    (row,) = evaluate(env_id, "learned", 1, 4, arguments).rows
    assert row == {"policy": "learned", "episode": 0, **env.unwrapped.metrics()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "rule"),
    [
        ("AmbulanceGrid-v0", "dnn"),
        ("AmbulancePreparedness-v0", "closest"),
        ("AmbulanceAssignment-v0", "assignment"),
    ],
)
@pytest.mark.parametrize(
    "arguments",
    [
        {"size": 1, "service_mean": 0},
        {"pattern": [[0, 0, 1], [0, 0, 0], [0, 0, 0]], "units": 2},
        {"size": 20, "units": 40, "load": 0.7},
        {"size": 7, "units": 30, "load": 0.5, "hospital_prob": 0, "pattern": "random:seed=3"},
        {"size": 3, "units": 60, "load": 0.5},
        {"service_mean": 300, "units": 8, "load": 0.9},
        {"hospital_prob": 1, "units": 6},
        {"units": 2, "load": 5},
    ],
    ids=str,
)
def test_it_does_no_harm_far_from_its_training(env_id, rule, arguments):
    result = evaluate(env_id, [rule, "learned"], 3, 0, {**arguments, "calls": 1_000})
    assert np.isfinite(result.values("learned")).all()
    assert result.mean("learned") <= 1.05 * result.mean(rule)


@pytest.mark.slow
def test_it_needs_no_torch():
    program = (
        "import sys; sys.modules['torch'] = None; from dispatch_gym import evaluate;"
        "print(evaluate('AmbulanceGrid-v0', ['dnn', 'learned'], 2).change('learned')[0])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert float(done.stdout) < -4
