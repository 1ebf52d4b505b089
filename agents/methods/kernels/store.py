"""The files of compiled code. Each has a checksum, and one that is damaged counts as missing."""

import secrets
import zlib
from contextlib import suppress
from pathlib import Path

from cat.agents.methods.kernels.location import cache_folder
from cat.agents.methods.kernels.sets import Kernels

CODE = ".code"


def load(name: str) -> bytes | None:
    with suppress(OSError):
        if (folder := cache_folder()) is not None:
            data = (folder / name).read_bytes()
            return data[4:] if data[4:] and data[:4] == _checksum(data[4:]) else None
    return None


def save(name: str, content: bytes) -> None:
    """Whole or not at all."""
    if (folder := cache_folder()) is None:
        return
    draft = folder / f"{secrets.token_hex(8)}.part"
    try:
        draft.touch(0o644, exist_ok=False)
        draft.write_bytes(_checksum(content) + content)
        draft.replace(folder / name)
    except OSError:
        with suppress(OSError):
            draft.unlink()


def saved_code() -> list[Path]:
    """Each name starts with the kernel's module and a hyphen."""
    return [] if (folder := cache_folder()) is None else sorted(folder.glob(f"*{CODE}"))


def mark_compiled(kernels: Kernels) -> None:
    names = [file.name for file in saved_code() if file.name.partition("-")[0] in kernels.value and load(file.name)]
    save(f"{kernels.name}.done", "\n".join(names).encode())


def is_compiled(kernels: Kernels) -> bool:
    listed = load(f"{kernels.name}.done")
    return listed is not None and all(map(load, listed.decode().split()))


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")
