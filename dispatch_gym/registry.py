"""The environment ids, and the problem behind each."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from dispatch_gym.core.validation import InputError, one_of

if TYPE_CHECKING:
    from dispatch_gym.core.baseline import BaselineSpec
    from dispatch_gym.core.problem import Problem

EntryPoint = Any  # a class, or "module:name" so that it is imported only when it is needed


class Registration(NamedTuple):
    env: EntryPoint
    problem: EntryPoint


ENVIRONMENTS: dict[str, Registration] = {}

# id: the package, the stem of its environment classes, and its problem's
_BUILT_IN = {
    "AmbulanceGrid-v0": ("ambulance", "Grid", "Ambulance"),
    "AmbulanceGridRule-v0": ("ambulance", "GridRule", "Ambulance"),
    "AmbulancePreparedness-v0": ("ambulance", "Preparedness", "Ambulance"),
    "AmbulancePreparednessRule-v0": ("ambulance", "PreparednessRule", "Ambulance"),
    "AmbulanceAssignment-v0": ("ambulance", "Assignment", "Ambulance"),
    "AmbulanceCity-v0": ("city", "City", "City"),
    "AmbulanceRedeploy-v0": ("city", "Redeploy", "Redeploy"),
    "RescueScheduling-v0": ("rescue", "Scheduling", "Rescue"),
    "RescueCollaboration-v0": ("rescue", "Collaboration", "Rescue"),
    "MassCasualty-v0": ("casualty", "Casualty", "Casualty"),
}


def register(env_id: str, env: EntryPoint, vector_env: EntryPoint, problem: EntryPoint) -> None:
    """Make an id known to Gymnasium, and to evaluation, training and sweeps."""
    ENVIRONMENTS[env_id] = Registration(env, problem)
    # The environments check call order and actions themselves. With no wrapper,
    # `action_masks()` is within reach on what `gym.make` returns.
    gym.register(
        env_id, env, vector_entry_point=vector_env, order_enforce=False, disable_env_checker=True
    )


def register_built_in() -> None:
    for env_id, (package, stem, problem) in _BUILT_IN.items():
        register(
            env_id,
            f"dispatch_gym.{package}.environments:{stem}Env",
            f"dispatch_gym.{package}.vector:{stem}VectorEnv",
            f"dispatch_gym.{package}.problem:{problem}Problem",
        )


def known_id(env_id: str) -> str:
    """The id without a `dispatch_gym:` prefix; a misspelt one is refused with a suggestion."""
    return one_of("environment", str(env_id).removeprefix("dispatch_gym:"), ENVIRONMENTS)


def make_env(env_id: str, env_kwargs: Mapping[str, Any] | None = None) -> Any:
    """The bare environment for an id and its arguments."""
    return gym.make(known_id(env_id), **(env_kwargs or {})).unwrapped


def problem_type(env_id: str) -> "type[Problem[Any]]":
    """The class of an id's problem, for what can be known without an environment."""
    return _load(ENVIRONMENTS[known_id(env_id)].problem)


def make_problem(env_id: str, env_kwargs: Mapping[str, Any] | None = None) -> "Problem[Any]":
    """The problem for an id and its environment's arguments."""
    return problem_type(env_id)(make_env(env_id, env_kwargs))


def id_of(env: Any) -> str:
    """The id of a bare environment, or of the class that it extends."""
    ids = {_name(registration.env): env_id for env_id, registration in ENVIRONMENTS.items()}
    for name in map(_name, type(env).__mro__):
        if name in ids:
            return ids[name]
    raise InputError(f"Expected a dispatch-gym environment from gym.make, not {env!r}.")


def problem_of(env: Any) -> "Problem[Any]":
    """The problem of an environment, which may be wrapped or a vector environment."""
    inner = getattr(env, "unwrapped", env)
    inner = inner.envs[0].unwrapped if hasattr(inner, "envs") else getattr(inner, "single", inner)
    return problem_type(id_of(inner))(inner)


def all_baselines() -> "dict[str, BaselineSpec]":
    """The baselines of every problem, by name."""
    return {
        name: spec
        for env_id in ENVIRONMENTS
        for name, spec in problem_type(env_id).baselines.items()
    }


def _load(entry_point: EntryPoint) -> Any:
    return load_env_creator(entry_point) if isinstance(entry_point, str) else entry_point


def _name(entry_point: EntryPoint) -> str:
    if isinstance(entry_point, str):
        return entry_point
    return f"{entry_point.__module__}:{entry_point.__qualname__}"
