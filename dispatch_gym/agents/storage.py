"""The files of an agent's folder."""

from pathlib import Path
from typing import Any

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import saved

CARD, WEIGHTS, CHECKPOINT = "agent.json", "weights.npz", "checkpoint.npz"


def read_card(folder: Path) -> dict[str, Any]:
    path = folder / CARD
    if not path.is_file():
        raise InputError(f"{folder} is not an agent's folder: it has no {CARD}. Check the path.")
    card = saved.read_json(path)
    for key, kind in (("env_id", str), ("env_kwargs", dict), ("features", list)):
        if not isinstance(card.get(key), kind):
            raise saved.damaged(path, f"no {key}")
    return card
