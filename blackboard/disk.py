"""Syncs and replaces files, in the way that each system needs."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

REPLACE_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)


def sync_file(handle: int) -> None:
    """Windows refuses unless it is open for writing. On macOS, `fsync` leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)


def sync_folder(folder: Path) -> None:
    """So that a new name in it outlasts a power cut. Not every file system can, and Windows opens no folder."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            sync_file(handle)
        finally:
            os.close(handle)


def replace_file(draft: Path, path: Path) -> None:
    """Windows refuses while another process has either open, as the live page or a virus scanner has for a moment."""
    for pause in REPLACE_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)
