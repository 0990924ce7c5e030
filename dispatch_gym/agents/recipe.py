"""Everything that decides what a training run learns."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dispatch_gym import checks
from dispatch_gym.checks import InputError
from dispatch_gym.registry import known_id
from dispatch_gym.settings import read_toml, with_files_in

ALGORITHMS = ("q", "ppo")
MAX_STEPS = 10**10
_CAUTIOUS = {"learning_rate": 0.0002, "trace": 10.0, "horizon": 20.0, "exploration": 0.3}
_RESCUE = {"steps": 300_000, "trace": 5.0, "horizon": 1_000.0}
OWN_DEFAULTS: dict[str, dict[str, Any]] = {
    "AmbulanceRedeploy-v0": _CAUTIOUS,  # its first guess is good, and noise can spoil it
    "RescueScheduling-v0": _RESCUE,
    "RescueCollaboration-v0": _RESCUE,
    "MassCasualty-v0": {**_CAUTIOUS, "steps": 200_000, "horizon": 200.0},
}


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
        checks.only_known("recipe key", given, [key.name for key in dataclasses.fields(cls)])
        if "env" not in given:
            raise InputError('The recipe needs an environment, such as env = "AmbulanceGrid-v0".')
        recipe = cls(**{**OWN_DEFAULTS.get(known_id(given["env"]), {}), **given})
        if not isinstance(recipe.set, Mapping):
            raise InputError("The recipe's `set` must be a table of the environment's arguments.")
        return cls(
            env=known_id(recipe.env),
            set=dict(recipe.set),
            algo=checks.one_of("algo", recipe.algo, ALGORITHMS),
            seed=checks.whole_number("seed", recipe.seed, 0),
            steps=checks.whole_number("steps", recipe.steps, 1, MAX_STEPS),
            learning_rate=checks.number("learning_rate", recipe.learning_rate, 1e-8, 1),
            horizon=checks.number("horizon", recipe.horizon, 0.01, 1e6),
            trace=checks.number("trace", recipe.trace, 0.01, 1e6),
            exploration=checks.number("exploration", recipe.exploration, 0.001, 1000),
        )


def read_recipe(path: Path) -> dict[str, Any]:
    """The checked keys of a recipe file, or of the recipe.toml in a folder."""
    path = path / "recipe.toml" if path.is_dir() else path
    given = read_toml(path, "recipe")
    try:
        recipe = Recipe.of(given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {**given, "set": with_files_in(path.parent, recipe.set)}
