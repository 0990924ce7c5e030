"""From an observation to the options that a learned agent weighs. One module for each problem."""

from typing import Any

from dispatch_gym.agents.describing.choice import Describer
from dispatch_gym.registry import module_for


def describer_for(env: Any) -> Describer:
    return module_for("agents.describing", env).describer(env)
