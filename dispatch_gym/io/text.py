"""Reading text files in whichever encoding they were saved."""

import codecs
import itertools
import os
from collections.abc import Iterator

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.files import PathLike

FALLBACK_ENCODING = "cp1252"  # all code pages agree on numbers and English column names
BYTE_ORDER_MARK = "\ufeff"
END_OF_FILE_MARK = "\x1a"  # DOS programs write it
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def read_text(path: PathLike, name: str, max_bytes: int, encoding: str | None = None) -> str:
    """The whole of a small file, with `to_half_width` applied. Errors call the file `name`."""
    try:
        with open(path, "rb") as file:
            check_size(os.fstat(file.fileno()).st_size, name, max_bytes)
            data = file.read(max_bytes)
    except OSError as error:
        raise unreadable(name, error) from None
    text = data.decode(encoding or find_encoding(iter([data])), errors="replace")
    if "\0" in text:
        raise InputError(f"The {name} is not text. If it is a spreadsheet, save it as CSV.")
    return to_half_width(text.replace(BYTE_ORDER_MARK, "")).rstrip(END_OF_FILE_MARK)


def find_encoding(blocks: Iterator[bytes]) -> str:
    """The encoding of a file, from its bytes in blocks: UTF-8, -16 or -32, or else the fallback."""
    start = next(blocks, b"")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" * 4 in (start[1:8:2], start[:8:2]):  # in UTF-16, every other byte of ASCII is zero
        return "utf-16-le" if start[0] else "utf-16-be"
    try:
        for _ in codecs.iterdecode(itertools.chain([start], blocks), "utf-8"):
            pass
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "utf-8"


def to_half_width(text: str) -> str:
    """Replace the full-width digits, letters and signs of East Asian keyboards by ASCII."""
    return text if text.isascii() else text.translate(_FULL_WIDTH_TO_ASCII)


def check_size(size: int, name: str, max_bytes: int) -> None:
    """Refuse the file called `name` if its size in bytes is over the limit."""
    if size > max_bytes:
        limit = f"{max_bytes // 10**9} GB" if max_bytes >= 10**9 else f"{max_bytes // 10**6} MB"
        raise InputError(f"The {name} is over the limit of {limit}. Cut it down.")


def unreadable(name: str, error: OSError) -> InputError:
    """The error for a file that the system would not open."""
    return InputError(f"Cannot read {name}: {error.strerror}. Check the path.")
