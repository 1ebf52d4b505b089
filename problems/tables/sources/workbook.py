"""Opens a workbook of any kind, by its content."""

import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Protocol

from cat.problems import size_limits
from cat.problems.tables.sources.archive import Archive, unpacking
from cat.problems.tables.sources.grid import Grid, Sheet

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class Book(Protocol):
    @property
    def hidden(self) -> Mapping[str, bool]:
        """For each sheet of cells, in order, whether it is hidden."""

    def grid(self, title: str, source: str) -> Grid: ...


def is_workbook(path: Path) -> bool:
    """For a file with another ending."""
    return not path.name.lower().endswith((".csv", ".tsv")) and zipfile.is_zipfile(path)


def sheets_of(data: bytes, file: str) -> list[Sheet]:
    """Each is named by its title."""
    with unpacking(file, "workbook"):
        book = _opened(data, file)

    def load(title: str, source: str) -> Grid:
        with unpacking(file, "workbook"):
            return book.grid(title, source)

    sources = {title: f'{file}, sheet "{title}"' for title in book.hidden}
    return [Sheet(title, title, at, partial(load, title, at), book.hidden[title]) for title, at in sources.items()]


def _opened(data: bytes, file: str) -> Book:
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("it is encrypted")
        from cat.problems.tables.sources.xls import XlsBook

        return XlsBook(data)
    archive = Archive(data, file, size_limits.WORKBOOK_BYTES)
    if "content.xml" in archive.names:
        from cat.problems.tables.sources.ods import OdsBook

        return OdsBook(archive)
    from cat.problems.tables.sources.excel import ExcelBook

    return ExcelBook(archive)
