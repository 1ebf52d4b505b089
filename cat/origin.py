"""Where a problem came from, and the copy of it that a run folder keeps."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from cat.reading import files_of, read
from problems.errors import Fault, InputError
from problems.packing import pack, unpack
from problems.problem import Problem
from problems.tables import cells
from problems.tables.csv_files import write_folder

TODAY = "today"
MODEL_FILE, TABLES_FOLDER, DESIGN_FOLDER = "model.msgpack", "tables", "design"
DESIGN_TABLES = ("decisions", "variables", "flows")


@dataclass(frozen=True)
class Origin:
    """`path` is None for a problem that was made in memory. `design` is TODAY, or the path of a plan."""

    path: Path | None = None
    format: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    design: str | os.PathLike[str] | None = None

    def read(self) -> Problem:
        assert self.path is not None
        if self.path.name == MODEL_FILE:
            from problems.generic.stored import restored

            return self.held(restored(unpack(self.path.read_bytes())))
        return self.held(read(self.path, format=self.format, settings=self.settings))

    def held(self, problem: Problem) -> Problem:
        """With the design fixed, if there is one."""
        if self.design is None:
            return problem
        return problem.as_today() if self.design == TODAY else problem.with_design(plan_folder(Path(self.design)))

    def copy(self, problem: Problem, folder: Path) -> dict[str, Any]:
        """Files are copied as they are. Returns what the journal needs to read the copy."""
        folder.mkdir()
        if self.path is not None:
            name = _copy_files(self.path, self.format, folder)
        elif problem.input_tables:
            tables = {name: one.with_stubs() if one.set_aside else one for name, one in problem.input_tables.items()}
            write_folder(folder / (name := TABLES_FOLDER), tables)
        else:
            from problems.generic.stored import stored

            (folder / (name := MODEL_FILE)).write_bytes(pack(stored(problem)))
        design = self.design
        if design is not None and design != TODAY:
            design = _copy_design(plan_folder(Path(design)), folder)
        settings = {key: _as_text(value) for key, value in self.settings.items()}
        sums = dict(_checksums(folder, sync=True))
        return {"name": name, "format": self.format, "settings": settings, "design": design, "checksums": sums}

    @classmethod
    def of_copy(cls, folder: Path, facts: Mapping[str, Any]) -> Self:
        """The saved bound and cuts hold only for the very same input, so any change to it is refused."""
        found, stored = dict(_checksums(folder)), facts["checksums"]
        if changed := sorted(name for name in {*found, *stored} if found.get(name) != stored.get(name)):
            cause = "this copy of the input has changed. To solve edited data from this run's plans, use --start."
            raise InputError(Fault(cause, str(folder / changed[0])))
        if not any(name.split("/")[0] == facts["name"] for name in found):
            raise InputError(Fault("the copy of the input is missing.", str(folder)))
        design = facts["design"] if facts["design"] in (None, TODAY) else folder / facts["design"]
        return cls(folder / facts["name"], facts["format"], facts["settings"], design)


def plan_folder(run: Path) -> Path:
    """From a run folder, or from the plan's own folder or workbook."""
    folder = run / "plan" if (run / "plan").is_dir() else run
    if not (folder.is_dir() or (folder.is_file() and folder.suffix == ".xlsx")) or (folder / "progress.csv").exists():
        raise InputError(Fault("there is no plan here.", str(run)))
    return folder


def _copy_files(path: Path, named_format: str | None, folder: Path) -> str:
    target = folder / TABLES_FOLDER if path.is_dir() else folder
    target.mkdir(exist_ok=True)
    files = files_of(path, named_format)
    for file in files:
        shutil.copyfile(file, target / file.name)
    if path.name.lower().endswith(".smps"):  # its files may have been in other folders
        (target / path.name).write_text("".join(f"{file.name}\n" for file in files if file != path), encoding="utf-8")
    return TABLES_FOLDER if path.is_dir() else path.name


def _copy_design(plan: Path, folder: Path) -> str:
    (folder / DESIGN_FOLDER).mkdir()
    for file in [plan] if plan.is_file() else plan.iterdir():
        if file == plan or (file.is_file() and cells.heading(file.stem) in DESIGN_TABLES):
            shutil.copyfile(file, folder / DESIGN_FOLDER / file.name)
    return f"{DESIGN_FOLDER}/{plan.name}" if plan.is_file() else DESIGN_FOLDER


def _as_text(value: Any) -> str:
    return ",".join(map(cells.name, value)) if isinstance(value, list | tuple) else cells.name(value)


def _checksums(folder: Path, sync: bool = False) -> Iterator[tuple[str, str]]:
    """Not of the hidden files that a file manager or a spreadsheet leaves."""
    for path in folder.rglob("*"):
        if path.is_file() and not path.name.startswith((".", "~$")):
            with path.open("rb") as file:
                yield path.relative_to(folder).as_posix(), hashlib.file_digest(file, "sha256").hexdigest()
                if sync:
                    os.fsync(file.fileno())
