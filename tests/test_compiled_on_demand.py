"""From an empty cache, an environment compiles what it runs and nothing else."""

import json
import os
import subprocess
import sys

import pytest

from dispatch_gym.registry import ENVIRONMENTS

SCRIPT = """
import json, sys
import gymnasium as gym
from numba.core import event
from dispatch_gym import baselines

env_id, *rules = sys.argv[1:]
with event.install_recorder("numba:compile") as recorder:
    env = gym.make(env_id)
    env.step(env.reset(seed=0)[1]["action_mask"].argmax())
    for rule in rules:
        policy, (observation, _), terminated = baselines.make(rule, env), env.reset(seed=0), False
        while not terminated:
            observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
functions = {started.data["dispatcher"].py_func for _, started in recorder.buffer}
print(json.dumps([[f.__module__, f.__name__] for f in functions]))
"""

# Modules of `dispatch_gym.ambulance` that only some environments need.
OPTIONAL = ("rules.", "engine.decisions.", "search.", "features.", "runners")
LOOPS = ("engine.grid_loop", "engine.general_loop")
ZONE, UNIT = "engine.decisions.zone", "engine.decisions.unit"
GRID_LOOP, GENERAL_LOOP = LOOPS
AMBULANCE = {
    "AmbulanceGrid-v0": {GRID_LOOP, ZONE},
    "AmbulanceGridRule-v0": {GRID_LOOP, ZONE, "rules.zone", "rules.centrality"},
    "AmbulancePreparedness-v0": {GRID_LOOP, UNIT},
    "AmbulancePreparednessRule-v0": {
        GRID_LOOP,
        UNIT,
        "rules.unit",
        "rules.preparedness",
        "rules.welfare_bounds",
    },
    "AmbulanceAssignment-v0": {GENERAL_LOOP, "engine.decisions.pair"},
    "AmbulanceCity-v0": {GENERAL_LOOP, "engine.decisions.call_by_call", "rules.station"},
    "AmbulanceRedeploy-v0": {
        GENERAL_LOOP,
        "engine.decisions.station",
        "rules.station",
        "rules.pair",
    },
}
CITY = "AmbulanceCity-v1", "AmbulanceRedeploy-v1"
# id: its simple rules, and every function that it and they compile
OTHERS = {
    "RescueScheduling-v0": (["greedy", "ratio", "random"], []),
    "RescueCollaboration-v0": (["greedy", "ratio", "random"], []),
    "RescueScheduling-v1": (["greedy", "ratio", "random"], []),
    "RescueCollaboration-v1": (["greedy", "ratio", "random"], []),
    "MassCasualty-v0": (["triage-greedy", "nearest-task", "random"], ["predict_times"]),
}


def compiled(cache, env_id, *rules, optimisation="0"):
    """The module and the name of each of the package's functions that gets compiled."""
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, env_id, *rules],
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache), "NUMBA_OPT": optimisation},
    )
    return [pair for pair in json.loads(printed) if str(pair[0]).startswith("dispatch_gym.")]


def test_every_id_is_listed():
    assert AMBULANCE.keys() | {*CITY} | OTHERS.keys() == ENVIRONMENTS.keys()


@pytest.mark.parametrize("env_id", AMBULANCE)
@pytest.mark.slow
def test_an_ambulance_id_compiles_one_loop_one_decision_and_its_rules(env_id, tmp_path):
    modules = {m.removeprefix("dispatch_gym.ambulance.") for m, _ in compiled(tmp_path, env_id)}
    optional = {module for module in modules if module.startswith(OPTIONAL + LOOPS)}
    assert optional - {"rules.base", "rules.default"} == AMBULANCE[env_id]


@pytest.mark.slow
def test_the_citys_engine_compiles_no_rule_and_serves_both_ids(tmp_path):
    first, second = (compiled(tmp_path, env_id, optimisation="3") for env_id in CITY)
    assert {module.split(".")[1] for module, _ in first} <= {"city", "jit"}
    assert second == []


@pytest.mark.slow
def test_a_second_run_loads_everything_from_the_cache(tmp_path):
    # Unoptimised code is quicker to compile, but numba cannot cache it.
    assert compiled(tmp_path, "AmbulanceGridRule-v0", optimisation="3")
    assert compiled(tmp_path, "AmbulanceGridRule-v0", optimisation="3") == []


@pytest.mark.parametrize("env_id", OTHERS)
def test_other_ids_and_their_simple_rules_compile_no_solver(env_id, tmp_path):
    rules, wanted = OTHERS[env_id]
    assert [name for _, name in compiled(tmp_path, env_id, *rules)] == wanted
