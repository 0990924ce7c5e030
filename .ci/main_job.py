"""Uses the package that is installed in the given folder, as the README does."""

import sys
from pathlib import Path
from typing import Any

import gymnasium as gym

import dispatch_gym
from dispatch_gym import baselines

GRIDS = ("Grid", "GridRule", "Preparedness", "PreparednessRule", "Assignment")

package = Path(dispatch_gym.__file__).parent
assert package.is_relative_to(sys.argv[1]), package
agents = {path.parent.name for path in package.glob("agents/learned/*/weights.npz")}
assert agents == {"MassCasualty-v0", *(f"Ambulance{name}-v0" for name in GRIDS)}, agents

CASES: list[tuple[str, dict[str, Any], str]] = [
    ("AmbulanceGrid-v0", {"calls": 2_000}, "nn"),
    ("MassCasualty-v0", {}, "triage-greedy"),
]
for env_id, arguments, rule in CASES:
    env, costs = gym.make(env_id, **arguments), {}
    for name in (rule, "learned"):
        policy, costs[name] = baselines.make(name, env, seed=0), 0.0
        for seed in range(5):
            observation = env.reset(seed=seed)[0]
            terminated = False
            while not terminated:
                observation, reward, terminated, *_ = env.step(policy.predict(observation)[0])
                costs[name] -= float(reward)
    assert costs["learned"] < costs[rule], (env_id, costs)
