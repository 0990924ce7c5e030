"""What both event loops do, and the way from one of the agent's decisions to the next."""

from typing import Any

from dispatch_gym.ambulance.rules.base import apply_rules
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import inlined_kernel, kernel, kernel_method

# Why an event loop stops: every call has a unit, or a dispatch or a station is to be chosen.
OVER, DISPATCH_DUE, STATION_DUE = range(3)


@kernel_method
def begin(loop: Any, state: State) -> None:
    """Put an episode whose calls have been drawn at minute 0."""
    loop.begin(state)


@kernel_method
def run_to_choice(loop: Any, state: State, choice: int) -> int:
    """Carry out the choice, if any, and handle events until more than one action is legal."""
    return loop.run_to_choice(state, choice)


@inlined_kernel
def advance(loop: Any, rules: Any, state: State, choice: int) -> None:
    """Carry out the choice, if any, and go on until the agent is needed.

    The agent is not needed where all rules agree, so a single rule plays the episode to its end.
    """
    while run_to_choice(loop, state, choice) == DISPATCH_DUE:
        apply_rules(rules, state)
        choice = agreed_pick(state.picks)
        if choice == NO_PICK:
            return


@kernel
def agreed_pick(picks: Array) -> int:
    """The choice of all rules; NO_PICK if they differ, or there are none."""
    for rule in range(1, len(picks)):
        if picks[rule] != picks[0]:
            return NO_PICK
    return picks[0] if len(picks) > 0 else NO_PICK
