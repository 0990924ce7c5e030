import json
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from episodes import play

import dispatch_gym
from dispatch_gym import InputError, agents

ID, CENTERED = "AmbulancePreparednessRule-v0", {"pattern": "centered"}


@pytest.fixture
def copied(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "copy")


def test_the_card_says_how_the_agent_was_made(trained):
    card = json.loads((trained / "agent.json").read_text())
    assert (card["format"], card["env_id"], card["algorithm"], card["seed"]) == (1, ID, "q", 0)
    assert card["env_kwargs"] == {"pattern": "centered", "units": 6}
    assert "torch" in card["versions"]


def test_compiled_episodes_equal_stepping(trained):
    env = gym.make(ID, **CENTERED)
    play(env, agents.load(trained), seed=4)
    (row,) = dispatch_gym.evaluate(ID, [trained], 1, 4, CENTERED).rows
    assert row == {"policy": trained, "episode": 0, **env.unwrapped.metrics()}


def test_it_runs_without_torch(trained):
    program = (
        "import sys; sys.modules['torch'] = None; import dispatch_gym\n"
        f"print(len(dispatch_gym.evaluate({ID!r}, [{str(trained)!r}], 2).rows))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "2\n", done.stderr


def test_other_arguments_get_a_warning_and_another_id_an_error(trained):
    with pytest.warns(UserWarning, match="trained with units=6"):
        dispatch_gym.evaluate(ID, [trained], 1, env_kwargs={**CENTERED, "units": 4})
    with pytest.raises(InputError, match=f"trained on {ID}"):
        dispatch_gym.evaluate("AmbulanceGrid-v0", [trained], 1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("agent.json", b'{"format": 99}', "Upgrade"),
        ("agent.json", b'{"format": 1}', "no env_id"),
        ("agent.json", b"{", r"agent\.json"),
        ("weights.npz", b"PK", r"weights\.npz"),
    ],
)
def test_a_damaged_folder_is_refused(copied, name, content, message):
    (copied / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        agents.load(copied)


@pytest.mark.parametrize("first", [np.array([print], object), np.zeros((2, 2), np.float32)])
def test_pickled_or_misshapen_weights_are_refused(copied, first):
    weights = dict(np.load(copied / "weights.npz"))
    np.savez(copied / "weights.npz", **{**weights, "first": first})
    with pytest.raises(InputError, match=r"weights\.npz"):
        agents.load(copied)
