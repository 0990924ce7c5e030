"""A trained agent: the option that its network finds cheapest."""

import importlib.metadata
import json
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym import __version__
from dispatch_gym.agents import storage
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.features import FeatureExtractor, GreedyPolicy
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files, saved
from dispatch_gym.jit.cost_network import CostWeights
from dispatch_gym.registry import id_of, known_id, make_problem, problem_of

_LIBRARIES = ("numpy", "numba", "gymnasium", "torch", "stable-baselines3")


class Agent(GreedyPolicy):
    """A trained policy. `card` says what it was trained on, and how."""

    def __init__(
        self, network: CostWeights, extractor: FeatureExtractor, card: dict[str, Any]
    ) -> None:
        super().__init__(network, extractor)
        self.card = card


def load(folder: files.PathLike, env: Any = None) -> Agent:
    """The agent that `train.py` saved, for `env` or else the environment that it was trained on.

    `env` must have the id that it was trained on, and may have other arguments.
    """
    folder = Path(folder)
    card = storage.read_card(folder)
    env_id = known_id(card["env_id"])
    problem = make_problem(env_id, card["env_kwargs"]) if env is None else problem_of(env)
    if id_of(problem.env) != env_id:
        raise InputError(f"{folder} was trained on {card['env_id']}. Use it in that environment.")
    extractor = problem.feature_extractor()
    if card["features"] != list(extractor.names):
        raise saved.damaged(folder / storage.CARD, "unknown features")
    arrays = saved.read_arrays(folder / storage.WEIGHTS)
    for name, shape in CostWeights.shapes(len(card["features"]))._asdict().items():
        weights = arrays.get(name, np.zeros(0))
        fits = weights.shape == tuple(shape) and weights.dtype == np.float32
        if not fits or not np.isfinite(weights).all():
            raise saved.damaged(folder / storage.WEIGHTS, f"no usable weights {name!r}")
    network = CostWeights(*(np.ascontiguousarray(arrays[name]) for name in CostWeights._fields))
    return Agent(network, extractor, card)


def save(
    folder: Path, network: CostWeights, recipe: Recipe, features: tuple[str, ...], steps: int
) -> None:
    card = {
        "format": saved.FORMAT,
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
    saved.write_arrays(folder / storage.WEIGHTS, network._asdict())
    files.write(folder / storage.CARD, json.dumps(card, indent=2) + "\n", overwrite=True)
