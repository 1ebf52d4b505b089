"""Turns a file's bytes into text, whichever way it was saved."""

import codecs
import warnings
from pathlib import Path

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError, InputWarning

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    try:
        size_limits.refuse_beyond(path.stat().st_size, size_limits.FILE_BYTES, "this has {} bytes", path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}.", path.name)) from None


def read_text(path: Path, code_page: str | None = None) -> str:
    return decoded(read_bytes(path), path.name, code_page)


def decoded(data: bytes, source: str, code_page: str | None = None) -> str:
    """The file as Unicode if it is Unicode, and otherwise in `code_page`, by default Western European."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    if encoding is None:
        encoding = code_page or "cp1252"
        if code_page is None:
            advice = "If names look wrong, save it as UTF-8 or name its code page with --set encoding=..."
            message = f"{source} is not Unicode, and was read as Windows-1252. {advice}"
            warnings.warn(message, InputWarning, stacklevel=2)
    try:
        # Five bytes mean nothing in Windows-1252. They may well be in a column that is not used.
        text = data.decode(encoding, "backslashreplace" if (encoding, code_page) == ("cp1252", None) else "strict")
    except LookupError:
        raise InputError(f'There is no encoding "{encoding}".') from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(Fault(f"this is not {encoding} text. Save it as UTF-8.", source, line)) from None
    if "\0" in text:
        raise InputError(Fault("this is not a text file.", source))
    return text.rstrip("\x1a")


def _unmarked(data: bytes) -> str | None:
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
