"""What all baselines share."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.settings import parse_named
from dispatch_gym.core.types import Array


class Baseline(Policy):
    def __init__(self, name: str, env: Any) -> None:
        self.name, self._observation_spec = name, env.observation_spec

    def __repr__(self) -> str:
        return f"<baseline {self.name}>"

    def set_random_seed(self, seed: int) -> None:
        """With an episode's seed, the random choices are those that `evaluate` makes in it."""
        self._generator = np.random.default_rng(validation.whole_number("seed", seed, 0))


Chooser = Callable[[Observation], int]


class BaselineSpec(NamedTuple):
    """A named baseline, as `dispatch-gym list` shows it."""

    chooses: str  # what it decides, such as "zone"
    summary: str
    build: Callable[..., Any]  # by default a `Chooser`, from the env, a generator and arguments
    defaults: Mapping[str, Any] = {}
    searches: bool = False  # and so is slow, and no fixed rule


class ChoosingBaseline(Baseline):
    """Gives each member of a batch its own chooser, which may keep a plan between steps."""

    def __init__(self, name: str, env: Any, catalogue: Mapping[str, BaselineSpec]) -> None:
        super().__init__(name, env)
        self._env, (self._entry, self._arguments) = env, parse_named(name, catalogue)
        self.set_random_seed(0)

    def set_random_seed(self, seed: int) -> None:
        super().set_random_seed(seed)
        self._choosers = [self._new_chooser()]

    def act(self, rows: Array) -> Array:
        self._choosers += [self._new_chooser() for _ in range(len(rows) - len(self._choosers))]
        pairs = zip(self._choosers, rows, strict=False)
        return np.array([choose(self._observation_spec.split(row)) for choose, row in pairs])

    def _new_chooser(self) -> Chooser:
        return self._entry.build(self._env, self._generator, **self._arguments)


def any_legal(legal: Array, generator: np.random.Generator) -> int:
    return int(generator.choice(np.flatnonzero(legal))) if legal.any() else 0
