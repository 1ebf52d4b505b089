"""Zip files, read in memory and within a limit on what they unpack to. Most workbooks are such files."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError


class Archive:
    def __init__(self, data: bytes, source: str, most_bytes: int) -> None:
        self._zip, self._source, self._most_bytes = zipfile.ZipFile(io.BytesIO(data)), source, most_bytes
        self._sizes: dict[str, int] = {}
        self.names = [one.filename for one in self._zip.infolist() if not one.is_dir()]

    def admit(self, *names: str) -> None:
        """Counts these members against the limit, by the size that they declare."""
        self._sizes |= {name: self._zip.getinfo(name).file_size for name in names}
        size_limits.refuse_beyond(sum(self._sizes.values()), self._most_bytes, "this unpacks to {} bytes", self._source)

    def read(self, name: str) -> bytes:
        """Never more than the member declares."""
        self.admit(name)
        with self._zip.open(name) as member:
            return member.read(self._sizes[name] + 1)

    def rebuilt(self, members: dict[str, bytes]) -> bytes:
        """An archive of just these members."""
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return data.getvalue()


@contextmanager
def unpacking(source: str, noun: str) -> Iterator[None]:
    """Turns whatever a library makes of a damaged file into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        locked = isinstance(error, zipfile.BadZipFile | zlib.error) or "encrypted" in str(error)
        advice = " If it has a password, save it without one." * locked
        raise InputError(Fault(f"this is not a {noun} that we can read: {error}.{advice}", source)) from None
