"""Saved files: versioned JSON, and plain arrays. Reading them runs no code."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

# Each kind of file has a format number of its own, so that raising one refuses no other kind.
AGENT_FORMAT = 1  # agents and training checkpoints
CITY_FORMAT = 3
SWEEP_FORMAT = 1
RESULT_FORMAT = 1  # results, reports and `--json` output
PLAN_FORMAT = 1  # rescue instances and plans
COMPLIANCE_FORMAT = 1  # compliance tables
PLANNER_FORMAT = 1  # the plans and notes that the planner page saves
BENCHMARK_FORMAT = 1  # the benchmark's results, and what is stored with its tasks


def write_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write named arrays as an .npz file, over any file that is there."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    files.write(path, buffer.getvalue(), overwrite=True)


def read_arrays(path: Path, max_bytes: int = 50_000_000) -> dict[str, NDArray[Any]]:
    """Read an .npz file of plain arrays that unpacks to at most `max_bytes`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise ValueError(f"over the limit of {max_bytes // 1_000_000} MB")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise damaged(path, getattr(error, "strerror", None) or str(error)) from None


def read_json(path: Path, newest: int) -> dict[str, Any]:
    """Read a saved JSON object whose `format` is from 1 to `newest`."""
    try:
        return versioned(path, path.read_bytes(), newest)
    except OSError as error:
        raise damaged(path, str(error.strerror)) from None


def versioned(path: Path, content: bytes, newest: int) -> dict[str, Any]:
    """Parse a JSON object whose `format` is from 1 to `newest`. `path` names it in errors."""
    try:
        parsed = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise damaged(path, str(error)) from None
    if not isinstance(parsed, dict) or not isinstance(parsed.get("format"), int):
        raise damaged(path, "no format version")
    check_format(path, parsed["format"], newest)
    return parsed


def check_format(path: files.PathLike, version: int, newest: int) -> None:
    """Refuse a file whose format is not from 1 to `newest`."""
    if not 1 <= version <= newest:
        readable = "format 1" if newest == 1 else f"formats 1 to {newest}"
        raise InputError(
            f"{path} has format {version}, and this version reads {readable}. Upgrade dispatch-gym."
        )


def damaged(path: Path, cause: str) -> InputError:
    """The error for a saved file that cannot be used."""
    remedy = "Restore it from a copy, or make it again."
    if path.suffix == ".json" and path.is_file():  # people edit these by hand
        remedy = "Correct it, restore it from a copy, or make it again."
    return InputError(f"Cannot read {path} ({cause.rstrip('.')}). {remedy}")
