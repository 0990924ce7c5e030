"""The files of an agent's folder."""

from pathlib import Path
from typing import Any

from dispatch_gym import formats
from dispatch_gym.checks import InputError

CARD, WEIGHTS, CHECKPOINT = "agent.json", "weights.npz", "checkpoint.npz"


def read_card(folder: Path) -> dict[str, Any]:
    path = folder / CARD
    if not path.is_file():
        raise InputError(f"{folder} is not an agent's folder: it has no {CARD}. Check the path.")
    card = formats.read_json(path)
    for key, kind in (("env_id", str), ("env_kwargs", dict), ("features", list)):
        if not isinstance(card.get(key), kind):
            raise formats.damaged(path, f"no {key}")
    return card
