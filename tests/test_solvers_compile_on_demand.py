"""The rescue and casualty environments, and their simple rules, compile no solver."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json, sys
import gymnasium as gym
from numba.core import event
from dispatch_gym import baselines

env_id, *rules = sys.argv[1:]
with event.install_recorder("numba:compile") as recorder:
    env = gym.make(env_id)
    for rule in rules:
        policy, (observation, _), terminated = baselines.make(rule, env), env.reset(seed=0), False
        while not terminated:
            observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
functions = {started.data["dispatcher"].py_func for _, started in recorder.buffer}
print(json.dumps([f.__name__ for f in functions if str(f.__module__).startswith("dispatch_gym")]))
"""


@pytest.mark.parametrize(
    ("env_id", "rules", "compiled"),
    [
        ("RescueScheduling-v0", ["greedy", "ratio", "random"], []),
        ("RescueCollaboration-v0", ["greedy", "ratio", "random"], []),
        ("MassCasualty-v0", ["triage-greedy", "nearest-task", "random"], ["predict_times"]),
    ],
)
def test_from_an_empty_cache(env_id, rules, compiled, tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, env_id, *rules],
        env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)},
    )
    assert json.loads(printed) == compiled
