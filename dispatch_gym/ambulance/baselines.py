"""The ambulance rules as policies, acting on observations alone."""

import numpy as np

from dispatch_gym.ambulance.catalogue import parse_rule
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.rules.python import ask_python_rule
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import RANDOM_CHOICE
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.jit.rng import new_key


class DirectBaseline(Baseline):
    """Chooses zones, units, pairs or stations."""

    def __init__(self, name: str, env: AmbulanceEnv, scenario: Scenario | None = None) -> None:
        """The rule plans for the environment's scenario, unless it is given another."""
        super().__init__(name, env)
        self._rule, self._spec = parse_rule(name, env.decision), env.observation_spec
        self._simulator = Simulator(scenario or env.scenario, env.decision, [self._rule])
        self.set_random_seed(0)

    def set_random_seed(self, seed: int) -> None:
        super().set_random_seed(seed)
        self._simulator.seed_rules(new_key(self._generator))

    def act(self, rows: Array) -> Array:
        if self._rule.function is None:
            return self._simulator.rule_actions(rows)
        actions, scenario = np.zeros(len(rows), np.int64), self._simulator.scenario
        for index, row in enumerate(rows):
            if self._spec.offers_choice(row):
                actions[index] = ask_python_rule(self._rule, self._spec.split(row), scenario)
        return actions


class RuleBaseline(Baseline):
    """Always chooses itself among an environment's rules. `random` chooses any of them."""

    def __init__(self, name: str, env: AmbulanceEnv) -> None:
        super().__init__(name, env)
        self._rule = parse_rule(name, env.decision)
        self.set_random_seed(0)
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
