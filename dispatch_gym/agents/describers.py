"""Which describer serves which environment."""

from typing import Any

from dispatch_gym.agents.choice import Describer
from dispatch_gym.agents.options import DispatchDescriber
from dispatch_gym.agents.postings import PostingDescriber
from dispatch_gym.ambulance.state import STATION


def describer_for(env: Any) -> Describer:
    return PostingDescriber(env) if env.chooses == STATION else DispatchDescriber(env)
