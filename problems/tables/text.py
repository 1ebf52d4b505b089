"""Turns a file's bytes into text, whichever way it was saved."""

import codecs
import warnings
from pathlib import Path

from problems import ceilings
from problems.errors import Fault, InputError, InputWarning

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, code_page: str | None = None) -> str:
    """The file as Unicode if it is Unicode, and otherwise in `code_page`, by default Western European."""
    try:
        ceilings.refuse_beyond(path.stat().st_size, ceilings.FILE_BYTES, "this has {} bytes", path.name)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}.", path.name)) from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    if encoding is None:
        encoding = code_page or "cp1252"
        if code_page is None:
            advice = "If names look wrong, save it as UTF-8 or name its code page with --set encoding=..."
            message = f"{path.name} is not Unicode, and was read as Windows-1252. {advice}"
            warnings.warn(message, InputWarning, stacklevel=2)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f'There is no encoding "{encoding}".') from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(Fault(f"this is not {encoding} text. Save it as UTF-8.", path.name, line)) from None
    if "\0" in text:
        raise InputError(Fault("this is not a text file.", path.name))
    return text.rstrip("\x1a")


def _unmarked(data: bytes) -> str | None:
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
