"""The baselines of all problems."""

from typing import Any

from dispatch_gym.baselines import ambulance, casualty, rescue


def all_baselines() -> dict[str, Any]:
    return {**ambulance.CATALOGUE, **rescue.CATALOGUE, **casualty.CATALOGUE}
