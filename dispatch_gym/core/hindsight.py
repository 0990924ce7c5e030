"""Replaying finished work under other rules, which a service can do from its own log."""

from typing import Any, Protocol

from dispatch_gym.core.types import Array


class Replay(Protocol):
    """Made by `Problem.rule_replay`, for blocks of a given number of calls."""

    def __call__(self, episode: Any, index: int) -> Array | None:
        """What each rule would have cost in the episode's block of this index.

        It is None while any call of the block is still to be served to its end.
        """
