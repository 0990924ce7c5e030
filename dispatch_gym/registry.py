"""The environment ids."""

import importlib
from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from dispatch_gym.checks import one_of

# id: the subpackage, and the class in its `environments` and in its `vector` module
ENVIRONMENTS = {
    "AmbulanceGrid-v0": ("ambulance", "Grid"),
    "AmbulanceGridRule-v0": ("ambulance", "GridRule"),
    "AmbulancePreparedness-v0": ("ambulance", "Preparedness"),
    "AmbulancePreparednessRule-v0": ("ambulance", "PreparednessRule"),
    "AmbulanceAssignment-v0": ("ambulance", "Assignment"),
    "AmbulanceCity-v0": ("city", "City"),
    "AmbulanceRedeploy-v0": ("city", "Redeploy"),
    "RescueScheduling-v0": ("rescue", "Scheduling"),
    "RescueCollaboration-v0": ("rescue", "Collaboration"),
    "MassCasualty-v0": ("casualty", "Casualty"),
}


def register_environments() -> None:
    for env_id, (problem, name) in ENVIRONMENTS.items():
        # The environments check call order and actions themselves. With no wrapper,
        # `action_masks()` is within reach on what `gym.make` returns.
        gym.register(
            env_id,
            entry_point=f"dispatch_gym.{problem}.environments:{name}Env",
            vector_entry_point=f"dispatch_gym.{problem}.vector:{name}VectorEnv",
            order_enforce=False,
            disable_env_checker=True,
        )


def known_id(env_id: str) -> str:
    """The id without a `dispatch_gym:` prefix; a misspelt one is refused with a suggestion."""
    return one_of("environment", str(env_id).removeprefix("dispatch_gym:"), ENVIRONMENTS)


def make_env(env_id: str, env_kwargs: Mapping[str, Any] | None = None) -> Any:
    return gym.make(known_id(env_id), **(env_kwargs or {})).unwrapped


def module_for(package: str, env: Any) -> Any:
    """The package's module for the environment's problem."""
    return importlib.import_module(f"dispatch_gym.{package}.{env.problem}")
