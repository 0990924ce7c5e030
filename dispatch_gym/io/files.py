"""Writing files so that nothing is lost: whole or not at all, and never over another unasked."""

import contextlib
import os
import uuid
from collections.abc import Sequence
from pathlib import Path

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, suffixes: Sequence[str], overwrite: bool) -> str:
    """Check, before any work is done, that `path` can be written and ends in one of `suffixes`.

    Returns the ending in lower case, such as ".csv".
    """
    check_writable(path, overwrite)
    return validation.one_of(f"file ending of {path}", Path(path).suffix.lower(), suffixes)


def check_writable(path: PathLike, overwrite: bool) -> None:
    """Refuse now, before any work is done, what `write` would refuse later."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or ask to overwrite it (--force).")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {target}: {folder} is not a writable folder.")


def write(path: PathLike, content: str | bytes, overwrite: bool = False) -> None:
    """Write a file whole or not at all, and make its folder if need be. Text becomes UTF-8."""
    check_writable(path, overwrite)
    target = Path(path).resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def signature(*paths: Path) -> tuple[object, ...]:
    """A value that changes when any of the files does, so that it can key a cache."""
    stats = (path.stat() for path in paths if path.exists())
    return tuple((stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats)
