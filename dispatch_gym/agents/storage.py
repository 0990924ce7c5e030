"""The files of an agent's folder. Reading them runs no code."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym import files
from dispatch_gym.checks import InputError
from dispatch_gym.compiled import Array

FORMAT = 1
CARD, WEIGHTS, CHECKPOINT = "agent.json", "weights.npz", "checkpoint.npz"
MAX_BYTES = 50_000_000
_FIX = "Restore the file from a copy, or train the agent again."


def write_arrays(path: Path, arrays: Mapping[str, Array]) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    files.write(path, buffer.getvalue(), overwrite=True)


def read_arrays(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"over the limit of {MAX_BYTES // 1_000_000} MB")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise damaged(path, getattr(error, "strerror", None) or str(error)) from None


def read_card(folder: Path) -> dict[str, Any]:
    path = folder / CARD
    if not path.is_file():
        raise InputError(f"{folder} is not an agent's folder: it has no {CARD}. Check the path.")
    try:
        card = versioned(path, path.read_bytes())
    except OSError as error:
        raise damaged(path, str(error.strerror)) from None
    for key, kind in (("env_id", str), ("env_kwargs", dict), ("features", list)):
        if not isinstance(card.get(key), kind):
            raise damaged(path, f"no {key}")
    return card


def versioned(path: Path, content: bytes) -> dict[str, Any]:
    """A JSON object whose `format` this version reads."""
    try:
        parsed = json.loads(content)
    except ValueError as error:
        raise damaged(path, str(error)) from None
    if not isinstance(parsed, dict) or not isinstance(parsed.get("format"), int):
        raise damaged(path, "no format version")
    if parsed["format"] != FORMAT:
        raise InputError(
            f"{path} has format {parsed['format']}, and this version reads format {FORMAT}. "
            "Upgrade dispatch-gym."
        )
    return parsed


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"Cannot read {path} ({cause.rstrip('.')}). {_FIX}")
