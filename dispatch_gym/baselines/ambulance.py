"""The ambulance rules as policies, acting on observations alone."""

import numpy as np

from dispatch_gym import checks
from dispatch_gym.ambulance import entries
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.rules import parse_rule
from dispatch_gym.ambulance.simulator import Simulator
from dispatch_gym.ambulance.state import RANDOM_CHOICE
from dispatch_gym.checks import InputError
from dispatch_gym.compiled import Array
from dispatch_gym.policy import Policy
from dispatch_gym.randomness import new_key


class Baseline(Policy):
    def __init__(self, name: str, env: AmbulanceEnv) -> None:
        self.name, self._layout = name, env.layout
        self._rule = parse_rule(name, env.chooses)

    def __repr__(self) -> str:
        return f"<baseline {self.name}>"

    def set_random_seed(self, seed: int) -> None:
        """With an episode's seed, the random choices are those that `evaluate` makes in it."""
        self._generator = np.random.default_rng(checks.whole_number("seed", seed, 0))


class DirectBaseline(Baseline):
    """Chooses zones or units."""

    def __init__(self, name: str, env: AmbulanceEnv) -> None:
        super().__init__(name, env)
        self._scenario = env.scenario
        self._simulator = Simulator(env.scenario, env.chooses, [self._rule])

    def set_random_seed(self, seed: int) -> None:
        super().set_random_seed(seed)
        entries.draw(self._simulator.arrays, 0, new_key(self._generator))

    def act(self, rows: Array) -> Array:
        actions = np.zeros(len(rows), np.int64)
        if self._rule.function is None:
            entries.consult(self._simulator.arrays, self._layout.offsets, rows, actions)
            return actions
        for index, row in enumerate(rows):
            if self._layout.offers_choice(row):
                actions[index] = self._rule.ask(self._layout.split(row), self._scenario)
        return actions


class RuleBaseline(Baseline):
    """Always chooses itself among an environment's rules. `random` chooses any of them."""

    def __init__(self, name: str, env: AmbulanceEnv) -> None:
        super().__init__(name, env)
        if self._rule in env.rules:
            self._actions = [env.rules.index(self._rule)]
        elif self._rule.kind == RANDOM_CHOICE:
            self._actions = list(range(len(env.rules)))
        else:
            raise InputError(
                f"{name!r} is not among this environment's rules: {', '.join(env.rule_names)}. "
                "Choose one of those, or list it in the environment's `rules` argument."
            )

    def act(self, rows: Array) -> Array:
        if len(self._actions) == 1:
            return np.full(len(rows), self._actions[0])
        return self._generator.choice(self._actions, len(rows))
