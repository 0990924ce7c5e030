"""What every type of decision does."""

from typing import Any

from dispatch_gym.ambulance.rules.base import apply_rules
from dispatch_gym.ambulance.state import State
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel_method

# In place of a choice: the agent has more to answer before anything happens.
ASK_AGAIN = -2


@kernel_method
def choose(decision: Any, state: State, action: int) -> tuple[int, bool]:
    """The choice for the event loop, and whether the action was masked, so a default chose."""
    return decision.choose(state, action)


@kernel_method
def observe(decision: Any, state: State, at: Record, row: Array, mask: Array) -> None:
    """Write the action mask, and the fields of the observation that belong to this decision."""
    decision.observe(state, at, row, mask)


@kernel_method
def restore(decision: Any, state: State, at: Record, row: Array) -> bool:
    """Read those fields back, as far as the rules need them. False if they offer no choice."""
    return decision.restore(state, at, row)


@kernel_method
def follow_rule(decision: Any, state: State, rules: Any) -> int:
    """The action that the first rule takes in a restored state."""
    return decision.follow_rule(state, rules)


@inlined_kernel
def first_pick(state: State, rules: Any) -> int:
    """The first rule's choice, which counts as made."""
    apply_rules(rules, state)
    state.counters.choices += 1
    return state.picks[0]
