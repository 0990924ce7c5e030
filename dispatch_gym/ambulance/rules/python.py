"""Rules that are written in Python, and so are asked outside the compiled code."""

import operator

import numpy as np

from dispatch_gym.ambulance.observation_spec import decision_in, legal_choices
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import STATION, UNIT, ZONE, Rule
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.validation import InputError

_WANTED = {ZONE: "a zone with a waiting call", UNIT: "an idle unit", STATION: "a station"}


def ask_python_rule(rule: Rule, observation: Observation, scenario: Scenario) -> int:
    """The rule's choice for one observation. An illegal one is refused."""
    assert rule.function
    answer = rule.function(observation, scenario)
    legal = np.flatnonzero(legal_choices(observation))
    if not hasattr(answer, "__index__") or answer not in legal:
        wanted = _WANTED.get(decision_in(observation), "a legal action")
        raise InputError(
            f"Rule {rule.name!r} returned {answer!r}. It must return {wanted}: "
            f"one of {legal.tolist()}."
        )
    return operator.index(answer)
