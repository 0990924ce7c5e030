"""How a decision is shared out among units, when each unit is an agent of its own."""

from typing import NamedTuple, Protocol

from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array


class Turn(NamedTuple):
    """One unit's say in a decision."""

    unit: int
    # For each legal action of the unit, the environment's action, or None to ask the next unit.
    choices: dict[int, int | None]
    default: int  # the unit's action that stands in for a masked one


class Turns(Protocol):
    """The turns of one environment."""

    units: int
    actions: int  # of each unit

    def of(self, observation: Observation, legal: Array) -> list[Turn]:
        """The turns in their order, the last of which settles the decision. None if it is over."""
