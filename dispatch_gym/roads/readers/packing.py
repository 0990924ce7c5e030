"""Compressed road files, and searching a file's bytes before the slower work of parsing it."""

import bz2
import contextlib
import gzip
import lzma
import tempfile
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path

from dispatch_gym.core.validation import InputError
from dispatch_gym.io import text

_BLOCK_BYTES = 2**20
_OPENERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}


@contextlib.contextmanager
def unpacked(path: Path, name: str, max_bytes: int) -> Iterator[Path]:
    """The file, or a temporary copy if it is compressed. Neither may be over `max_bytes`."""
    try:
        text.check_size(path.stat().st_size, name, max_bytes)
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise text.unreadable(name, error) from None
    opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
    if opener is None:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "roads"
        try:
            with opener(path) as packed, copy.open("wb") as plain:
                while block := packed.read(_BLOCK_BYTES):
                    text.check_size(plain.tell() + len(block), f"unpacked {name}", max_bytes)
                    plain.write(block)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"Cannot unpack {name} ({error}). Download it again.") from None
        yield copy


def counts(path: Path, *marks: bytes) -> list[int]:
    """How often each of these ASCII marks occurs in a file, be it UTF-8 or UTF-16."""
    totals, before = [0] * len(marks), b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            block = block.replace(b"\0", b"") if b"\0" in block else block
            for index, mark in enumerate(marks):
                across = before[1 - len(mark) :] + block[: len(mark) - 1]
                totals[index] += block.count(mark) + across.count(mark)
            before = block
    return totals
