"""What the rest of the package asks of a problem's episodes."""

from typing import Protocol

from numpy.typing import ArrayLike

from dispatch_gym.core.observation_spec import Observation

Metrics = dict[str, float]


class ScoredEpisode(Protocol):
    """An episode, under way or finished, that can be measured."""

    def metrics(self) -> Metrics:
        """The episode's measures so far, by name.

        The environment's `main_metric` is one of them. A sweep's tables compare the first.
        """


class SteppableEpisode(ScoredEpisode, Protocol):
    """The dynamics of one episode, which a `SteppedEnvironment` turns into a Gymnasium one."""

    @property
    def cost(self) -> float:
        """The objective so far. A step's reward is minus its growth."""

    @property
    def now(self) -> float:
        """The time so far, in the problem's unit. `info["elapsed"]` is its growth."""

    @property
    def assigned(self) -> int:
        """How many pieces of work have been given out so far. `info["assigned"]` is its growth."""

    def legal(self) -> ArrayLike:
        """Whether each action is allowed now. The episode is over when none is."""

    def act(self, action: int) -> None:
        """Carry out a legal action, and move on to the next decision."""

    def default_action(self) -> int:
        """The legal action that is taken in place of a masked one."""

    def observe(self) -> Observation:
        """A 1-D array for each field of the environment's `observation_spec`."""
