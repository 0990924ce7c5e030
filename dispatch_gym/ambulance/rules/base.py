"""What every family of dispatching rules has in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.state import State, record
from dispatch_gym.ambulance.types import MAX_PRIORITIES, Rule
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel_method

RULE = record(
    kind="i8",
    variant="i8",
    weight="f8",
    threshold=f"{MAX_PRIORITIES}f8",  # minutes, by priority
    halving="?",
)


def rule_table(rules: Sequence[Rule]) -> Array:
    """The rules as records that compiled code can read."""
    return np.array([(r.kind, r.variant, r.weight, r.threshold, r.halving) for r in rules], RULE)


@kernel_method
def apply_rules(rules: Any, state: State) -> None:
    """Fill `state.picks` with each rule's choice; NO_PICK for a rule that is written in Python."""
    rules.apply_rules(state)


class NoRules(NamedTuple):
    """Where every real choice is the agent's."""

    def apply_rules(self, state: State) -> None:
        pass
