"""Reading text files in whichever encoding they were saved."""

import codecs
import itertools
import os
import warnings
from collections.abc import Callable, Iterator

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
    encoding, notes = choose_encoding(lambda: iter([data]), encoding, name)
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=1)
    try:
        text = data.decode(encoding, errors="replace")
    except UnicodeError:
        raise undecodable(name, encoding) from None
    if "\0" in text:
        raise InputError(f"The {name} is not text. If it is a spreadsheet, save it as CSV.")
    return to_half_width(text.replace(BYTE_ORDER_MARK, "")).rstrip(END_OF_FILE_MARK)


def choose_encoding(
    blocks: Callable[[], Iterator[bytes]], given: str | None, name: str
) -> tuple[str, list[str]]:
    """The encoding of the file whose bytes `blocks` gives, and notes on any doubt.

    The `given` one applies unless the bytes prove to be Unicode, as other text never does.
    """
    found = _unicode_encoding(blocks())
    if given is None:
        if found is not None:
            return "utf-8" if found == "ascii" else found, []
        return FALLBACK_ENCODING, [
            "It is not UTF-8, so Windows-1252 is assumed. If names look wrong, save it as UTF-8, "
            "or give --encoding."
        ]
    try:
        "a".encode(given)
    except (LookupError, ValueError):
        raise InputError(f"Unknown --encoding {given!r}. Give one like cp1252.") from None
    if found not in (None, "ascii"):
        is_meant = codecs.lookup(given).name.startswith(str(found)[:6])
        return str(found), [] if is_meant else [f"It is {found}, so --encoding is not used for it."]
    if found == "ascii" and "a".encode(given) != b"a":  # the other files may be UTF-16
        return "utf-8", []
    if not _decodes(blocks(), given):
        return given, [f"Some of it is not {given}, and is read as '\ufffd'. Check --encoding."]
    return given, []


def _unicode_encoding(blocks: Iterator[bytes]) -> str | None:
    """UTF-8, -16 or -32, or "ascii" if that is all there is."""
    start = next(blocks, b"")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" * 4 in (start[1:8:2], start[:8:2]):  # in UTF-16, every other byte of ASCII is zero
        return "utf-16-le" if start[0] else "utf-16-be"
    rest = itertools.dropwhile(bytes.isascii, itertools.chain([start], blocks))
    if (first := next(rest, None)) is None:
        return "ascii"
    return "utf-8" if _decodes(itertools.chain([first], rest), "utf-8") else None


def _decodes(blocks: Iterator[bytes], encoding: str) -> bool:
    try:
        for _ in codecs.iterdecode(blocks, encoding):
            pass
    except UnicodeError:
        return False
    return True


def to_half_width(text: str) -> str:
    """Replace the full-width digits, letters and signs of East Asian keyboards by ASCII."""
    return text if text.isascii() else text.translate(_FULL_WIDTH_TO_ASCII)


def check_size(size: int, name: str, max_bytes: int) -> None:
    """Refuse the file called `name` if its size in bytes is over the limit."""
    if size > max_bytes:
        limit = f"{max_bytes // 10**9} GB" if max_bytes >= 10**9 else f"{max_bytes // 10**6} MB"
        raise InputError(f"The {name} is over the limit of {limit}. Cut it down.")


def too_many_rows(name: str, max_rows: int) -> InputError:
    """The error for a table that is too long."""
    return InputError(f"The {name} is over the limit of {max_rows:,} rows. Cut it down.")


def unreadable(name: str, error: OSError) -> InputError:
    """The error for a file that the system would not open."""
    return InputError(f"Cannot read {name}: {error.strerror}. Check the path.")


def undecodable(name: str, encoding: str) -> InputError:
    """The error for a file that is not in the encoding at all."""
    return InputError(f"Cannot read {name} as {encoding}. Give another --encoding.")
