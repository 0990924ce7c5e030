"""From what a user gives as a policy to the runner that plays it."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from dispatch_gym import agents
from dispatch_gym.agents import packaged
from dispatch_gym.agents.storage import is_generalist
from dispatch_gym.core.policy import Policy, Predictor
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner, SteppingRunner
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.validation import InputError, suggestion
from dispatch_gym.evaluation.batched import BatchRunner
from dispatch_gym.io.files import PathLike
from dispatch_gym.registry import all_baselines, id_of
from dispatch_gym.wrappers.flat import LIMIT, flat_names
from dispatch_gym.wrappers.models import TrainedModel, is_stable_baselines
from dispatch_gym.wrappers.policy import CandidatePolicy

EPISODES_AT_ONCE = 100  # of a model that takes batches
PolicyLike = PathLike | Predictor  # a baseline's name, an agent's folder or an object


def runner_for(
    policy: PolicyLike, problem: Problem[Any], env_kwargs: Mapping[str, Any] | None = None
) -> Runner:
    """Make the runner for a baseline's name, an agent's folder, or an object with `predict`.

    Given the environment's arguments, it warns of an agent that was trained only with others.
    """
    if isinstance(policy, str) and packaged.names_baseline(policy, problem.baselines):
        return problem.baseline_runner(policy)
    if isinstance(policy, str | os.PathLike):
        if not os.path.exists(policy) or not str(policy):
            hint = suggestion(name_in(policy), problem.baselines)
            if name_in(policy) in all_baselines():
                raise InputError(f"{policy} is a baseline of other environments. {hint}")
            raise InputError(f"{str(policy)!r} is neither a baseline nor an agent's folder. {hint}")
        if policy in problem.baselines and packaged.has_agent(id_of(problem.env)):
            warnings.warn(
                f"{policy} is taken to be the folder of that name, and not the packaged agent. "
                f"Write ./{policy} to say so, or rename the folder to use the packaged one.",
                stacklevel=1,
            )
        agent = agents.load(policy, problem.env)
        may_warn = env_kwargs is not None and not is_generalist(agent.card)
        if may_warn and (
            settings := _other_conditions(problem, agent.card["env_kwargs"], env_kwargs or {})
        ):
            warnings.warn(f"{policy} was trained with {settings}, unlike this run.", stacklevel=1)
        return agent.runner_in(problem)
    if not callable(getattr(policy, "predict", None)):
        raise InputError(
            f"A policy is a baseline's name, an agent's folder or an object with predict, "
            f"not {policy!r}."
        )
    if isinstance(policy, Policy):
        return SteppingRunner(policy, problem.env)
    played = _as_trained(policy, problem)
    if played.takes_batches:
        return BatchRunner(played, problem.env, problem.batch_size(EPISODES_AT_ONCE))
    return SteppingRunner(played, problem.env)


def _as_trained(model: Predictor, problem: Problem[Any]) -> CandidatePolicy | TrainedModel:
    """Give another library's model the observations that it was trained on."""
    env = problem.env
    if isinstance(model, CandidatePolicy):
        made_for, arguments = model.problem.env, model.problem.env.arguments
        if id_of(made_for) != id_of(env) or (
            made_for.observation_spec.slices != env.observation_spec.slices
        ):
            raise InputError(
                f"as_policy was given another environment for {model.name} than this run has. "
                f"Give it {id_of(env)}, with the arguments in env_kwargs."
            )
        if settings := _other_conditions(problem, arguments, env.arguments):
            warnings.warn(
                f"as_policy was given {settings} for {model.name}, unlike this run, so its "
                "features are those of the other scenario.",
                stacklevel=1,
            )
        return model
    if is_stable_baselines(model) and _fits_for_learning(model, problem):
        return CandidatePolicy(model, problem)
    return TrainedModel(model, env.observation_space, env.action_space.n, id_of(env))


def _fits_for_learning(model: Any, problem: Problem[Any]) -> bool:
    space, width = model.observation_space, len(flat_names(problem.stock_extractor()))
    if space.shape != (width,):
        return False
    # A flattened plain observation could be as wide, but has no negative value.
    return bool(width != problem.env.observation_spec.width or space.low.min() == -LIMIT)


def _other_conditions(
    problem: Problem[Any], training_kwargs: Mapping[str, Any], env_kwargs: Mapping[str, Any]
) -> str:
    """The conditions of the training that differ in this run, as `key=value`; nothing if none."""
    defaults = problem.env.defaults
    in_training = {**defaults, **training_kwargs}
    in_this_run = {**defaults, **env_kwargs}
    conditions = [key for key in defaults if key not in problem.episode_arguments]
    changed = [key for key in conditions if str(in_training[key]) != str(in_this_run[key])]
    return ", ".join(f"{key}={in_training[key]}" for key in changed)
