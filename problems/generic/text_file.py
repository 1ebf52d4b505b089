"""A modeller's text file: its lines and numbers, and what we have to say about them."""

import codecs
import gzip
import re
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError, InputWarning

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_WORD = re.compile(r"\S+", re.ASCII)


@dataclass(eq=False)
class TextFile:
    name: str
    text: str = ""
    _notes: dict[str, tuple[Fault, int]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        text = _decoded(_unpacked(path)).removesuffix("\x1a")
        return cls(path.name, text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text)

    @cached_property
    def split(self) -> Callable[[str], list[str]]:
        """Cuts a line into words. A no-break space belongs to its word."""
        return str.split if self.text.isascii() else _WORD.findall

    @property
    def last_line(self) -> int | None:
        return self.text.rstrip().count("\n") + 1 if self.text else None

    @property
    def has_notes(self) -> bool:
        return bool(self._notes)

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return InputError(Fault(cause, self.name, line))

    def number(self, word: str, line: int) -> float:
        if not is_number(word):
            raise self.fault(f'"{word[:40]}" is not a number.' if word else "expected a number.", line)
        return float(word.lower().replace("d", "e"))

    def note(self, line: int | None, cause: str, *details: object, count: int = 1) -> None:
        """Keeps a warning for `warn`. `cause` has a place for each detail, and is said once however often it holds."""
        first, before = self._notes.get(cause) or (Fault(cause.format(*details), self.name, line), 0)
        self._notes[cause] = first, before + count

    def warn(self) -> None:
        for first, count in self._notes.values():
            more = f" The same goes for {count - 1:,} more." if count > 1 else ""
            warnings.warn(f"{first}{more}", InputWarning, stacklevel=2)
        self._notes.clear()


def is_number(word: str) -> bool:
    """Fortran's D may stand for the E of an exponent."""
    return _NUMBER.fullmatch(word) is not None


def _unpacked(path: Path) -> bytes:
    try:
        size_limits.refuse_beyond(path.stat().st_size, size_limits.FILE_BYTES, "this has {} bytes", path.name)
        if (data := path.read_bytes()).startswith(b"\x1f\x8b"):
            with gzip.open(path) as file:
                data = file.read(size_limits.FILE_BYTES + 1)
            size_limits.refuse_beyond(len(data), size_limits.FILE_BYTES, "this unpacks to {} bytes or more", path.name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(Fault(f"cannot be read: {error}.", path.name)) from None
    return data


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # names in a code page
        return data.decode("latin-1")
