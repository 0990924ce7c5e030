"""What all baselines share."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym import checks
from dispatch_gym.compiled import Array
from dispatch_gym.layout import Observation
from dispatch_gym.policy import Policy
from dispatch_gym.settings import parse_named


class Baseline(Policy):
    def __init__(self, name: str, env: Any) -> None:
        self.name, self._layout = name, env.layout

    def __repr__(self) -> str:
        return f"<baseline {self.name}>"

    def set_random_seed(self, seed: int) -> None:
        """With an episode's seed, the random choices are those that `evaluate` makes in it."""
        self._generator = np.random.default_rng(checks.whole_number("seed", seed, 0))


Chooser = Callable[[Observation], int]


class Entry(NamedTuple):
    chooses: str
    summary: str
    build: Callable[..., Chooser]  # from the environment, a generator and the arguments
    defaults: Mapping[str, Any] = {}
    searches: bool = False  # and so is slow, and no fixed rule


class ChoosingBaseline(Baseline):
    """Gives each member of a batch its own chooser, which may keep a plan between steps."""

    def __init__(self, name: str, env: Any, catalogue: Mapping[str, Entry]) -> None:
        super().__init__(name, env)
        self._env, (self._entry, self._arguments) = env, parse_named(name, catalogue)

    def set_random_seed(self, seed: int) -> None:
        super().set_random_seed(seed)
        self._choosers = [self._new_chooser()]

    def act(self, rows: Array) -> Array:
        self._choosers += [self._new_chooser() for _ in range(len(rows) - len(self._choosers))]
        pairs = zip(self._choosers, rows, strict=False)
        return np.array([choose(self._layout.split(row)) for choose, row in pairs])

    def _new_chooser(self) -> Chooser:
        return self._entry.build(self._env, self._generator, **self._arguments)


def any_legal(legal: Array, generator: np.random.Generator) -> int:
    return int(generator.choice(np.flatnonzero(legal))) if legal.any() else 0
