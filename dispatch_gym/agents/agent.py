"""A trained agent: the option that its network finds cheapest."""

import importlib.metadata
import json
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym import __version__, files, formats
from dispatch_gym.agents import storage
from dispatch_gym.agents.describing import describer_for
from dispatch_gym.agents.network import Network
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.checks import InputError
from dispatch_gym.compiled import Array
from dispatch_gym.environment import unwrap
from dispatch_gym.policy import Policy
from dispatch_gym.registry import make_env

_LIBRARIES = ("numpy", "numba", "gymnasium", "torch", "stable-baselines3")


class Agent(Policy):
    def __init__(self, network: Network, env: Any, card: dict[str, Any] | None = None) -> None:
        self.network, self.card = network, card or {}
        self._describer, self._layout = describer_for(env), env.layout

    def act(self, rows: Array) -> Array:
        counts, actions, features = self._describer(rows)
        cheapest = self.network.costs(counts, features).argmin(axis=1)
        return actions[np.arange(len(rows)), cheapest]


def load(folder: files.PathLike, env: Any = None) -> Agent:
    """The agent that `train.py` saved, for `env` or else the environment that it was trained on.

    `env` must have the id that it was trained on, and may have other arguments.
    """
    folder = Path(folder)
    card = storage.read_card(folder)
    problem = make_env(card["env_id"], card["env_kwargs"]) if env is None else unwrap(env)
    trained_on = make_env(card["env_id"])
    if type(problem) is not type(trained_on):
        raise InputError(f"{folder} was trained on {card['env_id']}. Use it in that environment.")
    if card["features"] != list(describer_for(problem).names):
        raise formats.damaged(folder / storage.CARD, "unknown features")
    arrays = formats.read_arrays(folder / storage.WEIGHTS)
    for name, shape in Network.shapes(len(card["features"]))._asdict().items():
        weights = arrays.get(name, np.zeros(0))
        fits = weights.shape == tuple(shape) and weights.dtype == np.float32
        if not fits or not np.isfinite(weights).all():
            raise formats.damaged(folder / storage.WEIGHTS, f"no usable weights {name!r}")
    network = Network(*(np.ascontiguousarray(arrays[name]) for name in Network._fields))
    return Agent(network, problem, card)


def save(
    folder: Path, network: Network, recipe: Recipe, features: tuple[str, ...], steps: int
) -> None:
    card = {
        "format": formats.FORMAT,
        "env_id": recipe.env,
        "env_kwargs": recipe.set,
        "algorithm": recipe.algo,
        "seed": recipe.seed,
        "steps": steps,
        "recipe": vars(recipe),
        "features": features,
        "versions": {
            "dispatch-gym": __version__,
            **{name: importlib.metadata.version(name) for name in _LIBRARIES},
        },
    }
    formats.write_arrays(folder / storage.WEIGHTS, network._asdict())
    files.write(folder / storage.CARD, json.dumps(card, indent=2) + "\n", overwrite=True)
