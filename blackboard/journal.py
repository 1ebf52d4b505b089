"""The journal: a file of records, each with a mark, its length and a checksum. It is appended to, or replaced whole."""

import os
import struct
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cat.blackboard.disk import replace_file, sync_file, sync_folder
from cat.blackboard.packing import pack, unpack
from cat.problems.errors import Fault, InputError

FORMAT = 2
MARK = b"\xc1CAT"
"""msgpack never starts a value with its first byte."""
_FRAME = struct.Struct("<4sQI")


@dataclass(frozen=True)
class Contents:
    header: dict[str, Any]
    records: list[dict[str, Any]]
    damage: list[str]
    """Where bytes had to be skipped. A torn last record is what a crash leaves, and is not listed."""


def read_journal(path: Path) -> Contents:
    """All that is sound. Raises InputError if not even a header is."""
    data, records, damage, at = path.read_bytes(), [], [], 0
    while at < len(data):
        record, end = _record_at(data, at)
        if record is None:
            end = _next_sound(data, at + 1)
            if end < len(data) or not _is_torn(data, at):
                damage.append(f"{path} is damaged from byte {at:,} to {end:,}. What is sound was recovered.")
        else:
            records.append(record)
        at = end
    header = next((record for record in records if record["type"] == "header"), None)
    if header is None or not isinstance(header.get("format"), int):
        raise InputError(Fault("this is not a journal, or both copies of its header are damaged.", str(path)))
    if header["format"] > FORMAT:
        cause = f"this has format {header['format']}, and this version reads up to {FORMAT}. Upgrade cateam."
        raise InputError(Fault(cause, str(path)))
    return Contents(header, [record for record in records if record["type"] != "header"], damage)


class Journal:
    """Only whoever holds the run's lock may write. Each method raises OSError, and then leaves the last good state."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path, self.header = path, header | {"type": "header", "format": FORMAT}
        self.compacted = self.appended = 0
        """Bytes."""

    def replace(self, records: Iterable[dict[str, Any]]) -> None:
        """The header is written twice, since nothing else can be used without it."""
        draft = self.path.with_name(f"{self.path.name}.part")
        try:
            with draft.open("wb") as file:
                size = sum(file.write(_framed(record)) for record in (self.header, *records, self.header))
                file.flush()
                sync_file(file.fileno())
            replace_file(draft, self.path)
        except OSError:
            draft.unlink(missing_ok=True)
            raise
        sync_folder(self.path.parent)
        self.compacted, self.appended = size, 0

    def append(self, records: Iterable[dict[str, Any]], sync: bool) -> None:
        data = b"".join(map(_framed, records))
        try:
            with self.path.open("ab") as file:
                file.write(data)
                file.flush()
                if sync:
                    sync_file(file.fileno())
        except OSError:
            with suppress(OSError):
                os.truncate(self.path, self.compacted + self.appended)
            raise
        self.appended += len(data)


def _framed(record: dict[str, Any]) -> bytes:
    payload = pack(record)
    return _FRAME.pack(MARK, len(payload), zlib.crc32(payload)) + payload


def _record_at(data: bytes, at: int) -> tuple[dict[str, Any] | None, int]:
    with suppress(struct.error, ValueError):
        mark, length, checksum = _FRAME.unpack_from(data, at)
        start, end = at + _FRAME.size, at + _FRAME.size + length
        if mark == MARK and end <= len(data) and zlib.crc32(payload := data[start:end]) == checksum:
            record = unpack(payload)
            if isinstance(record, dict) and isinstance(record.get("type"), str):
                return record, end
    return None, at


def _next_sound(data: bytes, at: int) -> int:
    while (at := data.find(MARK, at)) >= 0:
        if _record_at(data, at)[0] is not None:
            return at
        at += 1
    return len(data)


def _is_torn(data: bytes, at: int) -> bool:
    """Whether the file ends before the record does, or in the zeros that a file system leaves after a crash."""
    if len(data) - at < _FRAME.size or not data[at:].strip(b"\0"):
        return True
    mark, length, _ = _FRAME.unpack_from(data, at)
    return mark == MARK and at + _FRAME.size + length > len(data)
