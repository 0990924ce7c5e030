"""From what a user gives as a policy to the runner that plays it."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from dispatch_gym import agents
from dispatch_gym.core.policy import Predictor
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner, SteppingRunner
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.validation import InputError, suggestion
from dispatch_gym.io.files import PathLike

PolicyLike = PathLike | Predictor  # a baseline's name, an agent's folder or an object


def runner_for(
    policy: PolicyLike, problem: Problem[Any], env_kwargs: Mapping[str, Any] | None = None
) -> Runner:
    """Make the runner for a baseline's name, an agent's folder, or an object with `predict`.

    Given the environment's arguments, it warns of an agent that was trained with others.
    """
    if isinstance(policy, str) and name_in(policy) in problem.baselines:
        return problem.baseline_runner(policy)
    if isinstance(policy, str | os.PathLike):
        if not os.path.exists(policy) or not str(policy):
            hint = suggestion(name_in(policy), problem.baselines)
            raise InputError(f"{str(policy)!r} is neither a baseline nor an agent's folder. {hint}")
        agent = agents.load(policy, problem.env)
        if env_kwargs is not None:
            _warn_of_other_conditions(policy, problem, agent.card["env_kwargs"], env_kwargs)
        return problem.agent_runner(agent.network)
    if not callable(getattr(policy, "predict", None)):
        raise InputError(
            f"A policy is a baseline's name, an agent's folder or an object with predict, "
            f"not {policy!r}."
        )
    return SteppingRunner(policy, problem.env)


def _warn_of_other_conditions(
    folder: PathLike,
    problem: Problem[Any],
    training_kwargs: Mapping[str, Any],
    env_kwargs: Mapping[str, Any],
) -> None:
    defaults = problem.env.defaults
    in_training = {**defaults, **training_kwargs}
    in_this_run = {**defaults, **env_kwargs}
    conditions = [key for key in defaults if key not in problem.episode_arguments]
    if changed := [key for key in conditions if str(in_training[key]) != str(in_this_run[key])]:
        settings = ", ".join(f"{key}={in_training[key]}" for key in changed)
        warnings.warn(f"{folder} was trained with {settings}, unlike this run.", stacklevel=1)
