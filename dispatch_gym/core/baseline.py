"""Baselines: the named policies that a problem comes with."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.env import Environment
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.settings import parse_named
from dispatch_gym.core.types import Array

Chooser = Callable[[Observation], int]  # from one observation to an action


class Baseline(Policy):
    """A named policy, which may make random choices."""

    def __init__(self, name: str, env: Environment) -> None:
        self.name = name
        self._observation_spec = env.observation_spec

    def __repr__(self) -> str:
        return f"<baseline {self.name}>"

    def set_random_seed(self, seed: int) -> None:
        """Fix the random choices. An episode's seed gives those that `evaluate` makes in it."""
        self._generator = np.random.default_rng(validation.whole_number("seed", seed, 0))


class BaselineSpec(NamedTuple):
    """A baseline's entry in its problem's catalogue, which `dispatch-gym list` shows."""

    chooses: str  # what it decides, such as "zone"
    summary: str
    # For a `ChoosingBaseline`, `build(env, generator, **arguments)` returns a `Chooser`.
    build: Callable[..., Any]
    defaults: Mapping[str, Any] = {}  # every argument, with its default value
    searches: bool = False  # a search is slow, so it is not tuned as the fixed rules are
    is_packaged: bool = False  # an agent, which gives way to a user's folder or rule of its name


class ChoosingBaseline(Baseline):
    """Gives each member of a batch a separate chooser, which may keep a plan between steps."""

    def __init__(self, name: str, env: Environment, catalogue: Mapping[str, BaselineSpec]) -> None:
        super().__init__(name, env)
        self._env = env
        self._spec, self._arguments = parse_named(name, catalogue)
        self.set_random_seed(0)

    def set_random_seed(self, seed: int) -> None:
        super().set_random_seed(seed)
        self._choosers = [self._new_chooser()]

    def act(self, rows: Array) -> Array:
        while len(self._choosers) < len(rows):
            self._choosers.append(self._new_chooser())
        pairs = zip(self._choosers, rows, strict=False)
        return np.array([choose(self._observation_spec.split(row)) for choose, row in pairs])

    def _new_chooser(self) -> Chooser:
        return self._spec.build(self._env, self._generator, **self._arguments)


def any_legal(legal: Array, generator: np.random.Generator) -> int:
    """Draw one of the actions that the mask allows; 0 if it allows none."""
    return int(generator.choice(np.flatnonzero(legal))) if legal.any() else 0
