"""Everything that decides what a training run learns."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.config import read_toml, with_files_in
from dispatch_gym.registry import known_id, problem_type

ALGORITHMS = ("q", "ppo")
MAX_STEPS = 10**10


@dataclass(frozen=True)
class Recipe:
    env: str
    set: Mapping[str, Any] = field(default_factory=dict)  # the environment's arguments
    algo: str = "q"
    seed: int = 0
    steps: int = 1_000_000
    learning_rate: float = 0.003
    horizon: float = 50.0  # the discount falls to 1/e in the time that so many calls take to come
    trace: float = 2.0  # and λ in the time of so many
    exploration: float = 0.5  # the temperature of exploring choices, in minutes

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Recipe":
        """Checked, but for the environment's arguments."""
        validation.only_known("recipe key", given, [key.name for key in dataclasses.fields(cls)])
        if "env" not in given:
            raise InputError('The recipe needs an environment, such as env = "AmbulanceGrid-v0".')
        recipe = cls(**{**problem_type(given["env"]).recipe_defaults, **given})
        if not isinstance(recipe.set, Mapping):
            raise InputError("The recipe's `set` must be a table of the environment's arguments.")
        return cls(
            env=known_id(recipe.env),
            set=dict(recipe.set),
            algo=validation.one_of("algo", recipe.algo, ALGORITHMS),
            seed=validation.whole_number("seed", recipe.seed, 0),
            steps=validation.whole_number("steps", recipe.steps, 1, MAX_STEPS),
            learning_rate=validation.number("learning_rate", recipe.learning_rate, 1e-8, 1),
            horizon=validation.number("horizon", recipe.horizon, 0.01, 1e6),
            trace=validation.number("trace", recipe.trace, 0.01, 1e6),
            exploration=validation.number("exploration", recipe.exploration, 0.001, 1000),
        )


def read_recipe(path: Path) -> dict[str, Any]:
    """The checked keys of a recipe file, or of the recipe.toml in a folder."""
    path = path / "recipe.toml" if path.is_dir() else path
    given = read_toml(path, "recipe")
    try:
        recipe = Recipe.of(given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    folders = problem_type(recipe.env).folder_arguments
    return {**given, "set": with_files_in(path.parent, recipe.set, folders)}
