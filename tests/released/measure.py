"""What is recorded of a release, through public names only.

The files beside this one were written by running it on the released commit. They are never
written again: a new version of an id gets a record of its own.
"""

import argparse
import inspect
import json
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np

import dispatch_gym
from dispatch_gym import agents, baselines, rescue, roads
from dispatch_gym.cli import parser

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SEED = 7
MOST_STEPS = 400


def fingerprint(values):
    """A sum that moves with any entry or its place, but hardly with rounding."""
    flat = np.asarray(values, float).ravel()
    return float(flat @ (1 + np.arange(len(flat)) * 0.6180339887 % 1))


def checksum(whole_numbers):
    return f"{zlib.crc32(np.asarray(whole_numbers, '<i8').tobytes()):08x}"


def untrained_agent(env_id, folder):
    """A format 1 agent whose weights are seeded noise, so that every feature counts."""
    names = json.loads((HERE / "features.json").read_text())[env_id]
    count, generator = len(names), np.random.default_rng(0)
    shapes = {"direct": count, "first": (count, 32), "second": (32, 32)}
    shapes |= dict.fromkeys(("first_bias", "second_bias", "last"), 32)
    weights = {name: np.float32(generator.random(shape) - 0.5) for name, shape in shapes.items()}
    np.savez(Path(folder, "weights.npz"), **weights)
    card = {"format": 1, "env_id": env_id, "env_kwargs": {}, "features": names}
    Path(folder, "agent.json").write_text(json.dumps(card))
    return Path(folder)


def spaces(env):
    boxes = {
        name: f"{box.dtype} {box.shape[0]} {box.low.min():g} {box.high.max():g}"
        for name, box in env.observation_space.items()
    }
    return {"actions": int(env.action_space.n), "order": " ".join(boxes), **boxes}


def summarise(steps):
    observations, rewards, ended, truncated, infos = zip(*steps, strict=True)
    return {
        **{name: fingerprint([seen[name] for seen in observations]) for name in observations[0]},
        "rewards": fingerprint(rewards),
        "ended": checksum([ended, truncated]),
        "elapsed": fingerprint([info["elapsed"] for info in infos]),
        **{
            key: checksum([info[key] for info in infos])
            for key in ("action_mask", "invalid_action", "assigned")
        },
    }


def any_action(mask, generator):
    """Mostly a legal one, and now and then a masked one."""
    allowed = np.flatnonzero(mask) if generator.random() < 0.8 else np.arange(len(mask))
    return int(allowed[int(generator.random() * len(allowed))])


def stepped(env):
    """Everything that the environment returns under arbitrary actions, across resets."""
    generator, (observation, info) = np.random.default_rng(0), env.reset(seed=SEED)
    steps = [(observation, 0.0, False, False, info)]
    while len(steps) < MOST_STEPS:
        steps.append(env.step(any_action(steps[-1][4]["action_mask"], generator)))
        if steps[-1][2]:
            observation, info = env.reset()
            steps.append((observation, 0.0, False, False, info))
    return summarise(steps)


def batched(env_id, arguments, mode):
    envs = gym.make_vec(env_id, 2, autoreset_mode=mode, **arguments)
    generator, (_, info), steps = np.random.default_rng(0), envs.reset(seed=SEED), []
    while len(steps) < MOST_STEPS // 2:
        steps.append(envs.step([any_action(mask, generator) for mask in info["action_mask"]]))
        info = steps[-1][4]
    return summarise(steps)


def actions_of(policy, env):
    (observation, _), actions, over = env.reset(seed=SEED), [], False
    while not over and len(actions) < MOST_STEPS:
        actions.append(int(policy.predict(observation)[0]))
        observation, _, over, _, _ = env.step(actions[-1])
    return checksum(actions)


def played(env_id, arguments, name, env):
    """The metrics of a whole episode, and the actions that `predict` takes."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*was trained with")
        if name == "untrained" or name.startswith("agents/"):
            given = untrained_agent(env_id, folder) if name == "untrained" else ROOT / name
            policy = agents.load(given, env)
        else:
            given, policy = name, baselines.make(name, env, seed=SEED)
        (row,) = dispatch_gym.evaluate(env_id, [given], 1, SEED, arguments, workers=1).rows
    metrics = {key: value for key, value in row.items() if key not in ("policy", "episode")}
    return {"actions": actions_of(policy, env), **metrics}


def results(case, arguments, policies):
    env_id, variant = case.split()
    env = gym.make(env_id, **arguments)
    found = {"spaces": spaces(env), "stepped": stepped(env)}
    if variant in ("short", "busy", "replay", "small", "own-rules"):
        found |= {mode: batched(env_id, arguments, mode) for mode in ("NextStep", "SameStep")}
    return found | {name: played(env_id, arguments, name, env) for name in policies}


def flags(command=None, name="dispatch-gym"):
    """For each command, how each flag or positional argument is parsed."""
    command, found = command or parser(), {name: {}}
    for place, action in enumerate(a for a in command._actions if not a.option_strings):
        if isinstance(action, argparse._SubParsersAction):
            for word, subcommand in action.choices.items():
                found |= flags(subcommand, f"{name} {word}")
        else:
            found[name][f"positional {place}"] = _parsing(action)
    found[name] |= {flag: _parsing(a) for a in command._actions for flag in a.option_strings}
    return found


def _parsing(action):
    return {
        "action": type(action).__name__,
        "nargs": action.nargs,
        "type": getattr(action.type, "__name__", None),
        "default": str(action.default),
        "const": str(action.const),
        "required": action.required,
        "choices": list(action.choices or ()),
    }


def signatures():
    """For each public function, its parameters in order, with their kinds and defaults."""
    result = dispatch_gym.evaluate("RescueScheduling-v0", ["greedy"], 1)
    functions = {
        "evaluate": dispatch_gym.evaluate,
        "agents.load": agents.load,
        **{f"baselines.{name}": getattr(baselines, name) for name in ("make", "register")},
        **{f"rescue.{name}": getattr(rescue, name) for name in ("solve", "check", "generate")},
        **{f"roads.{name}": getattr(roads, name) for name in ("read", "median_minutes", "Network")},
        **{f"Network.{n}": getattr(roads.Network, n) for n in ("connected", "snap", "distances")},
        **{f"result.{n}": getattr(result, n) for n in ("values", "change", "summary", "save")},
    }
    return {
        name: [
            f"{parameter.kind.name} {parameter.replace(annotation=parameter.empty)}"
            for parameter in inspect.signature(function).parameters.values()
        ]
        for name, function in functions.items()
    }


def registration(env_id):
    spec = gym.spec(env_id)
    defaults = dict(gym.make(env_id).unwrapped.defaults)
    return {"entry_points": [spec.entry_point, spec.vector_entry_point], "defaults": defaults}


def _write(name, record):
    """A line for each entry of the second level, with twelve digits to a number."""

    def line(value):
        rounded = json.loads(
            json.dumps(value), parse_float=lambda text: float(f"{float(text):.12g}")
        )
        return json.dumps(rounded, separators=(",", ":"))

    blocks = (
        f'"{title}": {{\n' + ",\n".join(f'  "{k}": {line(v)}' for k, v in block.items()) + "\n}"
        for title, block in record.items()
    )
    with (HERE / name).open("x") as file:
        file.write("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    sys.path.insert(0, str(HERE))
    from cases import CASES

    ids = dict.fromkeys(case.split()[0] for case in CASES)
    _write("flags.json", flags())
    _write("names.json", {"signatures": signatures(), "ids": {i: registration(i) for i in ids}})
    _write("v0.json", {case: results(case, *CASES[case]) for case in CASES})
