"""All sheets of an input, whether it is a folder, a zip file, a workbook or a dictionary of tables."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError, suggestion
from cat.problems.tables import cells
from cat.problems.tables.sources import workbook
from cat.problems.tables.sources.archive import Archive, unpacking
from cat.problems.tables.sources.delimited import delimited_grid, fast_grid, is_large_and_plain
from cat.problems.tables.sources.grid import Grid, Sheet
from cat.problems.tables.sources.records import records_grid
from cat.problems.tables.text import decoded, read_bytes

CSV_SUFFIXES = (".csv", ".tsv")
TABLE_SUFFIXES = (*CSV_SUFFIXES, ".txt", ".parquet", *workbook.SUFFIXES)
MAPPING_FILE = "mapping.toml"
GivenMapping = str | os.PathLike[str] | Mapping[str, Any]
"""A mapping file, or a dictionary of its shape."""


class Input:
    """Files are opened when they are first needed. `sheets` are those of a workbook or dictionary given alone."""

    def __init__(self, name: str, code_page: str | None = None) -> None:
        self.name, self.code_page = name, code_page
        self.files: list[str] = []
        self.sheets: list[Sheet] = []
        self.headers: Collection[str] = ()
        """Those to be expected. They help to tell the delimiter of a text file."""
        self.opened: dict[str, list[Sheet]] = {}

    def read(self, file: str) -> bytes:
        raise InputError(Fault("tables in memory have no files beside them.", file))

    def has(self, file: str) -> bool:
        return file in self.files

    def sheets_in(self, file: str) -> list[Sheet]:
        if file not in self.opened:
            self.opened[file] = self._open(file)
        return self.opened[file]

    def find(self, name: str) -> Sheet:
        """What a mapping means by a file, a sheet, or `book.xlsx:Sheet`. Raises LookupError with the cause."""
        if found := _named(name, self.sheets):
            return found
        file, _, title = name.replace("\\", "/").removeprefix("./").partition(":")
        if ".." in PurePosixPath(file).parts or PureWindowsPath(name).anchor:
            raise LookupError(f'"{name}" is outside the input\'s folder.')
        alike = [one for one in self.files if cells.folded(file) in map(cells.folded, (one, PurePosixPath(one).stem))]
        if self.has(file) or len(alike) == 1:
            sheets = self.sheets_in(file if self.has(file) else alike[0])
            shown = [sheet for sheet in sheets if not sheet.hidden]
            if not title and len(shown) > 1:
                shown = [sheet for sheet in shown if len(sheet.grid)] or shown
            if found := _named(title, sheets) if title else shown[0] if len(shown) == 1 else None:
                return found
            titles = ", ".join(sheet.subtitle or sheet.title for sheet in sheets)
            cause = f'has no sheet "{title}"' if title else f'has several sheets, so write "{file}:SHEET"'
            raise LookupError(f"{file} {cause}. Its sheets are: {titles}.")
        books = [file for file in self.files if file.lower().endswith(workbook.SUFFIXES)]
        if found := _named(name, (sheet for file in books for sheet in self.sheets_in(file))):
            return found
        known = [*self.files, *(sheet.name for sheet in self.sheets)]
        raise LookupError(f'{self.name} has no file or sheet "{name}".{suggestion(name, known)}')

    def is_own_sheet(self, name: str) -> bool:
        """Whether a mapping's name is of the workbook that was given alone."""
        return name.partition(":")[0] == self.name or _named(name, self.sheets) is not None

    def files_of(self, names: Iterable[str]) -> list[str]:
        """The files that hold the sheets with these names."""
        sheets = set(map(self.find, names))
        return [file for file, own in self.opened.items() if sheets & {*own}]

    def _open(self, file: str) -> list[Sheet]:
        stem = PurePosixPath(file).stem
        if not file.lower().endswith(workbook.SUFFIXES):
            return [Sheet(file, stem, file, partial(self._grid, file))]
        sheets = [replace(one, name=f"{file}:{one.title}") for one in workbook.sheets_of(self.read(file), file)]
        return [replace(sheets[0], name=file, title=stem, subtitle=sheets[0].title)] if len(sheets) == 1 else sheets

    def _grid(self, file: str) -> Grid:
        if file.lower().endswith(".parquet"):
            from cat.problems.tables.sources.arrow import parquet_grid

            return parquet_grid(self.read(file), file)
        data, is_csv = self.read(file), file.lower().endswith(CSV_SUFFIXES)
        grid = (
            fast_grid(data, file, self.headers) if is_csv and not self.code_page and is_large_and_plain(data) else None
        )
        return grid or delimited_grid(decoded(data, file, self.code_page), file, self.headers, spaced=not is_csv)


class Folder(Input):
    """With `only`, the input is that one file, though a mapping may name others beside it."""

    def __init__(self, path: Path, code_page: str | None = None, only: str = "") -> None:
        super().__init__(only or path.resolve().name, code_page)
        self.path, self.only = path, only
        self.follows_links = True
        if not only:
            self.files = [one.name for one in sorted(path.iterdir()) if _is_table_file(one.name) and one.is_file()]
        elif not only.lower().endswith(workbook.SUFFIXES) and not workbook.is_workbook(path / only):
            self.files = [only]
        else:
            self.sheets = self.opened[only] = workbook.sheets_of(self.read(only), only)

    def has(self, file: str) -> bool:
        return file in self.files or ("\0" not in file and len(file) < 250 and (self.path / file).is_file())

    def read(self, file: str) -> bytes:
        is_outside = not (self.path / file).resolve().is_relative_to(self.path.resolve())
        if is_outside and not self.follows_links and file != self.only:
            raise InputError(Fault("this is a link to a file outside the input's folder.", file))
        return read_bytes(self.path / file)


class Zip(Input):
    """Nothing is unpacked to disk. A folder that holds everything in it is looked through."""

    def __init__(self, path: Path, code_page: str | None = None) -> None:
        super().__init__(path.name, code_page)
        with unpacking(path.name, "zip file"):
            self._archive = Archive(read_bytes(path), path.name, size_limits.FILE_BYTES)
        paths = {PurePosixPath(name.replace("\\", "/")): name for name in self._archive.names}
        if outside := [name for one, name in paths.items() if ".." in one.parts or PureWindowsPath(name).anchor]:
            raise InputError(Fault(f'"{outside[0]}" in it leads outside the zip file.', path.name))
        paths = {one: name for one, name in paths.items() if "__MACOSX" not in one.parts}
        tables = [one for one in paths if _is_table_file(one.name) or one.name == MAPPING_FILE]
        shared = [top for top in (tables[0].parents if tables else ()) if all(top in one.parents for one in tables)]
        inside = {
            one.relative_to(shared[0]): name for one, name in paths.items() if shared and shared[0] in one.parents
        }
        self._members = {str(one): name for one, name in inside.items()}
        self.files = sorted(str(one) for one in inside if _is_table_file(one.name))

    def has(self, file: str) -> bool:
        return file in self._members

    def files_of(self, names: Iterable[str]) -> list[str]:
        return []

    def read(self, file: str) -> bytes:
        with unpacking(self.name, "zip file"):
            return self._archive.read(self._members[file])


class InMemory(Input):
    def __init__(self, document: Any, name: str) -> None:
        super().__init__(name)
        if not isinstance(document, Mapping):
            raise InputError(Fault('expected an object of tables, such as {"sites": [...], ...}.', name))
        for key, table in document.items():
            title, source = cells.name(key), f'{name}, table "{key}"'
            self.sheets.append(Sheet(title, title, source, partial(records_grid, table, title, source)))


def _is_table_file(name: str) -> bool:
    return name.lower().endswith(TABLE_SUFFIXES) and not name.startswith((".", "~$"))


def _named(title: str, sheets: Iterable[Sheet]) -> Sheet | None:
    """The one that has this title, if need be in another letter case or spacing."""
    titles = [(sheet, sheet.subtitle or sheet.title) for sheet in sheets]
    found = [sheet for sheet, own in titles if own == title]
    found = found or [sheet for sheet, own in titles if cells.folded(own) == cells.folded(title)]
    return found[0] if len(found) == 1 else None
