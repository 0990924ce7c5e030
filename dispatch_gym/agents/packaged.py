"""The baseline `learned`: the generalist that comes in the package for an id."""

from pathlib import Path
from typing import Any

from dispatch_gym.agents import storage
from dispatch_gym.agents.agent import load
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.env import Environment
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.settings import arguments_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import id_of

FOLDER = Path(__file__).parent / "learned"  # with an agent's folder for each id


class LearnedBaseline(Baseline):
    """The packaged agent of an environment's id, whatever its arguments."""

    def __init__(self, name: str, env: Environment) -> None:
        super().__init__(name, env)
        arguments_in(name, {})
        env_id = id_of(env)
        if not (FOLDER / env_id / storage.CARD).is_file():
            known = sorted(card.parent.name for card in FOLDER.glob(f"*/{storage.CARD}"))
            raise InputError(
                f"No {name} agent comes with {env_id}; train one with `dispatch-gym train`. "
                f"There is one for each of {', '.join(known)}."
            )
        self._agent = load(FOLDER / env_id, env)

    def act(self, rows: Array) -> Array:
        return self._agent.act(rows)

    def runner_in(self, problem: Problem[Any]) -> Runner[Any]:
        """The quickest way to play it."""
        return self._agent.runner_in(problem)
