"""The ambulance problems with an agent for each unit. Needs the `pettingzoo` extra."""

from typing import Any

from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import known_id, make_problem

try:
    from dispatch_gym.wrappers.pettingzoo import TeamEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'This needs PettingZoo. In a clone of dispatch-gym, run: pip install ".[pettingzoo]"',
        name=error.name,
    ) from error

__all__ = ["env"]


def env(env_id: str = "AmbulanceGrid-v0", **arguments: Any) -> TeamEnv:
    """Make an ambulance environment in PettingZoo's turn-based (AEC) API.

    The agents are "unit_0", "unit_1", and so on, and each gets the whole team's reward. A seed
    gives the calls that it gives in the Gymnasium environment.

    Args:
        env_id: Any of the ambulance ids.
        **arguments: Those of that environment, and `render_mode`.

    Returns:
        An `AECEnv`, which also has the Gymnasium environment's `metrics()`.

    Example:
        >>> team = pettingzoo.env("AmbulancePreparedness-v0", units=4)
        >>> team.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = team.last()
    """
    problem = make_problem(env_id, arguments)
    turns = problem.turns()
    if turns is None:
        raise InputError(f"{env_id} has no agent for each unit. Choose an ambulance id.")
    return TeamEnv(problem.env, turns, known_id(env_id))
