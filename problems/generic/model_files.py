"""MPS and LP files, in and out."""

import codecs
import gzip
import re
import shutil
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

from cat.problems import size_limits
from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InputError
from cat.problems.modelling import highs
from cat.problems.modelling.model import Model
from cat.problems.problem import Problem

SUFFIXES = (".mps", ".lp")
_NUMBER = re.compile(rb"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_BOUNDS_WITH_VALUE = (b"UP", b"LO", b"FX", b"LI", b"UI")


def read_model_file(path: Path) -> Problem:
    """An LP file if its name says so, and otherwise MPS; either may be gzipped."""
    return problem_of(parse_model(read_bytes(path), path.name))


def read_bytes(path: Path) -> bytes:
    try:
        size_limits.refuse_beyond(path.stat().st_size, size_limits.FILE_BYTES, "this has {} bytes", path.name)
        if (data := path.read_bytes()).startswith(b"\x1f\x8b"):
            with gzip.open(path) as file:
                data = file.read(size_limits.FILE_BYTES + 1)
            size_limits.refuse_beyond(len(data), size_limits.FILE_BYTES, "this unpacks to {} bytes or more", path.name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(Fault(f"cannot be read: {error}.", path.name)) from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace").encode()
    try:
        data.decode()
    except UnicodeDecodeError:  # names in a code page, which HiGHS could not hand back
        return data.decode("latin-1").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def parse_model(data: bytes, source: str) -> Model:
    is_lp = source.lower().removesuffix(".gz").endswith(".lp")
    if not is_lp:
        _check_mps(data, source)
    with TemporaryDirectory() as folder:
        plain = Path(folder, "model.lp" if is_lp else "model.mps")
        plain.write_bytes(data)
        try:
            return highs.read_model(plain, source)
        except UnicodeDecodeError:  # it has cut a character in two, at the end of a field of the fixed format
            raise InputError(Fault("a name with accents does not fit its field.", source)) from None


def write_model_file(model: Model, path: Path) -> None:
    name = path.name.lower()
    with TemporaryDirectory() as folder:
        plain = Path(folder, "model" + Path(name.removesuffix(".gz")).suffix)
        highs.write_model(model, plain)
        with plain.open("rb") as source, (gzip.open if name.endswith(".gz") else open)(path, "wb") as target:
            shutil.copyfileobj(source, target)


def _check_mps(data: bytes, source: str) -> None:
    """HiGHS reads a word where a number belongs as zero, and does not say on which line a file went wrong."""
    section, line, sides = b"", 0, dict[bytes, float]()
    for line, text in enumerate(data.splitlines(), start=1):
        words = text.split()
        if not words or text.startswith(b"*"):
            continue
        if not text[:1].isspace() and len(words) <= 2:
            section = words[0].upper()
            if section == b"ENDATA":
                return
        elif b"'MARKER'" in words:
            continue
        elif section in (b"COLUMNS", b"RHS", b"RANGES") or (section == b"BOUNDS" and words[0] in _BOUNDS_WITH_VALUE):
            # In the fixed format a name may hold spaces, so only a line in the free format has its middle checked.
            for word in (
                words[2::2]
                if len(words) == 5 and section != b"BOUNDS" and not _NUMBER.fullmatch(text[24:36].strip())
                else words[-1:]
            ):
                if not _NUMBER.fullmatch(word):
                    raise InputError(Fault(f'"{word.decode(errors="replace")[:40]}" is not a number.', source, line))
            for row, value in _sides(text) if section == b"RHS" else ():
                if sides.setdefault(row, value) != value:
                    cause = f'row "{row.decode(errors="replace")}" has another right-hand side already.'
                    raise InputError(Fault(cause, source, line))
    raise InputError(Fault("the file ends without ENDATA: it is cut off, or not an MPS file.", source, line or None))


def _sides(text: bytes) -> list[tuple[bytes, float]]:
    """The rows and values on a line of the RHS section, in the free format or the fixed one."""
    words = text.split()[len(text.split()) % 2 :]
    if len(words) > 4 or not all(map(_NUMBER.fullmatch, words[1::2])):
        words = [text[start:end].strip() for start, end in ((14, 22), (24, 36), (39, 47), (49, 61))]
    pairs = zip(words[::2], words[1::2], strict=True)
    return [(row, float(value.lower().replace(b"d", b"e"))) for row, value in pairs if _NUMBER.fullmatch(value)]
