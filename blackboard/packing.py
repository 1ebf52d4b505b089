"""Plain data and arrays as msgpack. Nothing that is read back can run code."""

from typing import Any

import msgpack
import numpy as np

_ARRAY = 1
_TYPES = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8"}
_READ = {*_TYPES.values(), "<i4"}


def pack(data: Any) -> bytes:
    """Raises TypeError for what is not plain. Tuples come back as lists."""
    return msgpack.packb(data, default=_plain)


def unpack(data: bytes) -> Any:
    """Raises ValueError."""
    try:
        return msgpack.unpackb(data, ext_hook=_array, strict_map_key=False)
    except (TypeError, msgpack.UnpackException) as error:
        raise ValueError(f"this is not packed data: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not (isinstance(value, np.ndarray) and value.dtype.kind in _TYPES):
        raise TypeError(f"a {type(value).__name__} is not plain data")
    kind = "<i4" if value.dtype == np.int32 else _TYPES[value.dtype.kind]
    return msgpack.ExtType(_ARRAY, msgpack.packb([kind, value.shape, value.astype(kind, copy=False).tobytes()]))


def _array(code: int, data: bytes) -> Any:
    kind, shape, content = msgpack.unpackb(data)
    if code != _ARRAY or kind not in _READ:
        raise ValueError("this is not an array")
    return np.frombuffer(content, dtype=kind).reshape(shape).copy()
