"""The baseline `learned`: the generalist that comes in the package for an id."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dispatch_gym.agents import storage
from dispatch_gym.agents.agent import load
from dispatch_gym.core.baseline import Baseline, BaselineSpec
from dispatch_gym.core.env import Environment
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.settings import arguments_in, name_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import id_of

FOLDER = Path(__file__).parent / "learned"  # with an agent's folder for each id


def has_agent(env_id: str) -> bool:
    """Whether an agent comes in the package for the id."""
    return (FOLDER / env_id / storage.CARD).is_file()


def names_packaged(policy: str, baselines: Mapping[str, BaselineSpec]) -> bool:
    """Whether a policy's text is the name of the packaged agents."""
    spec = baselines.get(name_in(policy))
    return spec is not None and spec.is_packaged


def names_baseline(policy: str, baselines: Mapping[str, BaselineSpec], base: Path = Path()) -> bool:
    """Whether a policy's text stands for a baseline, and not for an agent's folder in `base`.

    Users call their own agents `learned` too, so such a folder comes before the packaged agent.
    """
    if names_packaged(policy, baselines):
        return not os.path.isfile(base / policy / storage.CARD)
    return name_in(policy) in baselines


class LearnedBaseline(Baseline):
    """The packaged agent of an environment's id, whatever its arguments."""

    def __init__(self, name: str, env: Environment) -> None:
        super().__init__(name, env)
        arguments_in(name, {})
        env_id = id_of(env)
        if not has_agent(env_id):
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
