"""Ambulance decisions are about dispatches or about stations."""

from typing import Any

from dispatch_gym.agents.describing.choice import Describer
from dispatch_gym.agents.describing.dispatches import DispatchDescriber
from dispatch_gym.agents.describing.postings import PostingDescriber
from dispatch_gym.ambulance.state import STATION


def describer(env: Any) -> Describer:
    return PostingDescriber(env) if env.chooses == STATION else DispatchDescriber(env)
