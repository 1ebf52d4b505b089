"""Where a problem came from, and the copy of it that a run folder keeps."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from cat.blackboard.disk import sync_file
from cat.blackboard.packing import pack, unpack
from cat.inputs.reading import files_of, format_of, read, table_input
from cat.problems.errors import Fault, InputError
from cat.problems.generic.model_files import read_as_first_release
from cat.problems.problem import Problem
from cat.problems.tables import cells
from cat.problems.tables.account import Reading
from cat.problems.tables.csv_files import write_folder
from cat.problems.tables.settings import as_text
from cat.problems.tables.sources.inputs import MAPPING_FILE, GivenMapping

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
    mapping: GivenMapping | None = None
    stored: Mapping[str, Any] | None = None
    """For the copy in a run folder: how it was first read. Empty for format 1."""

    def read(self) -> Problem:
        assert self.path is not None
        if self.path.name == MODEL_FILE:
            from cat.problems.generic.stored import restored

            return self.held(restored(unpack(self.path.read_bytes())))
        if self.stored == {} and format_of(self.path, self.format) == "mps":
            return self.held(read_as_first_release(self.path))
        tables = None if self.stored is None else table_input(self.path, self.format, self.settings, bool(self.mapping))
        if tables is None or self.stored is None:
            return self.held(read(self.path, format=self.format, settings=self.settings, mapping=self.mapping))
        if self.mapping is None:
            return self.held(tables.problem_as_released())
        problem = replace(tables, places=self.stored["places"]).problem(self.mapping)
        if self.stored["lines"]:
            problem = replace(problem, reading=Reading(self.stored["lines"], self.stored["doubts"]))
        return self.held(problem)

    def held(self, problem: Problem) -> Problem:
        """With the design fixed, if there is one."""
        if self.design is None:
            return problem
        fixed = problem.as_today() if self.design == TODAY else problem.with_design(plan_folder(Path(self.design)))
        return replace(fixed, reading=problem.reading, is_held=True)

    def copy(self, problem: Problem, folder: Path) -> dict[str, Any]:
        """Files are copied as they are, with their mapping. Returns what the journal needs to read the copy."""
        folder.mkdir()
        reading, mapping = problem.reading or Reading([], []), ""
        if self.path is not None:
            name, mapping = _copy_files(self.path, self.format, reading, folder), reading.mapping
        elif problem.input_tables:
            from cat.problems.tables.mapping import toml_file
            from cat.problems.tables.mapping.spec import Feed, TableMapping

            tables = {name: one.with_stubs() if one.set_aside else one for name, one in problem.input_tables.items()}
            write_folder(folder / (name := TABLES_FOLDER), tables)
            feeds = [Feed(one, f"{one}.csv", columns={key: key for key in tables[one].columns}) for one in tables]
            mapping = toml_file.written(TableMapping(feeds, literal=True))
        else:
            from cat.problems.generic.stored import stored

            (folder / (name := MODEL_FILE)).write_bytes(pack(stored(problem)))
        facts: dict[str, Any] = {"reading": {"mapping": ""}}
        if mapping:
            file = f"{name}/{MAPPING_FILE}" if name == TABLES_FOLDER else MAPPING_FILE
            (folder / file).write_text(mapping, encoding="utf-8")
            facts["reading"] = {
                "mapping": file,
                "lines": reading.lines,
                "doubts": reading.doubts,
                "places": reading.places,
            }
        design = self.design
        if design is not None and design != TODAY:
            design = _copy_design(plan_folder(Path(design)), folder)
        settings = {key: as_text(value) for key, value in self.settings.items()}
        sums = dict(_checksums(folder, sync=True))
        return facts | {"name": name, "format": self.format, "settings": settings, "design": design, "checksums": sums}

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
        reading = facts.get("reading", {})
        mapping = folder / reading["mapping"] if reading.get("mapping") else None
        return cls(folder / facts["name"], facts["format"], facts["settings"], design, mapping, reading)


def plan_folder(run: Path) -> Path:
    """From a run folder, or from the plan's own folder or workbook."""
    folder = run / "plan" if (run / "plan").is_dir() else run
    if not (folder.is_dir() or (folder.is_file() and folder.suffix == ".xlsx")) or (folder / "progress.csv").exists():
        raise InputError(Fault("there is no plan here.", str(run)))
    return folder


def _copy_files(path: Path, named_format: str | None, reading: Reading, folder: Path) -> str:
    target = folder / TABLES_FOLDER if path.is_dir() else folder
    if reading.mapping:
        home = path if path.is_dir() else path.parent
        names = [path.name] * path.is_file() + list(reading.files)
        copies = {home / name: target / name for name in names}
    else:
        copies = {file: target / file.name for file in files_of(path, named_format)}
    target.mkdir(exist_ok=True)
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    if path.name.lower().endswith(".smps"):  # its files may have been in other folders
        (target / path.name).write_text("".join(f"{file.name}\n" for file in copies if file != path), encoding="utf-8")
    return TABLES_FOLDER if path.is_dir() else path.name


def _copy_design(plan: Path, folder: Path) -> str:
    (folder / DESIGN_FOLDER).mkdir()
    for file in [plan] if plan.is_file() else plan.iterdir():
        if file == plan or (file.is_file() and cells.heading(file.stem) in DESIGN_TABLES):
            shutil.copyfile(file, folder / DESIGN_FOLDER / file.name)
    return f"{DESIGN_FOLDER}/{plan.name}" if plan.is_file() else DESIGN_FOLDER


def _checksums(folder: Path, sync: bool = False) -> Iterator[tuple[str, str]]:
    """Not of the hidden files that a file manager or a spreadsheet leaves."""
    for path in folder.rglob("*"):
        if path.is_file() and not path.name.startswith((".", "~$")):
            with path.open("rb") as file:
                yield path.relative_to(folder).as_posix(), hashlib.file_digest(file, "sha256").hexdigest()
            if sync:
                with path.open("r+b") as written:
                    sync_file(written.fileno())
