"""The folder in which a run leaves its results."""

import csv
import json
from dataclasses import astuple, fields
from itertools import count
from pathlib import Path
from typing import Self

from cat.result import AgentSummary, Progress, Result
from problems.errors import Fault, InputError
from problems.tables.cells import written
from problems.tables.csv_files import write_folder


class RunFolder:
    def __init__(self, path: Path) -> None:
        """Takes the folder for this run. Creating progress.csv settles a race between two runs."""
        self.path = path
        self.refuse_if_used(path)
        path.mkdir(parents=True, exist_ok=True)
        with (path / "progress.csv").open("x", encoding="utf-8") as file:
            file.write(",".join(field.name for field in fields(Progress)) + "\n")

    @classmethod
    def numbered(cls, stem: Path) -> Self:
        """`stem`, or if that exists the first of stem-2, stem-3 and so on that does not."""
        paths = (stem if number == 1 else stem.with_name(f"{stem.name}-{number}") for number in count(1))
        return cls(next(path for path in paths if not path.exists()))

    @staticmethod
    def refuse_if_used(path: Path) -> None:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(
                Fault(
                    "this exists already, and a run never overwrites anything. Choose another --out.",
                    str(path),
                )
            )

    def add_progress(self, progress: Progress) -> None:
        with (self.path / "progress.csv").open("a", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(map(written, astuple(progress)))

    def write(self, result: Result) -> None:
        """result.json comes last and whole, so a folder that has it is complete."""
        with (self.path / "agents.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(field.name for field in fields(AgentSummary))
            writer.writerows(map(astuple, result.agents))
        if result.objective is not None:
            lines = [
                f"# objective {result.objective!r}",
                *(f"{name} {written(value)}" for name, value in result.variables.items()),
            ]
            (self.path / "solution.sol").write_text("\n".join(lines) + "\n", encoding="utf-8")
            write_folder(self.path / "plan", result._plan_tables)
        draft = self.path / "result.json.part"
        draft.write_text(json.dumps(result.summary(), indent=2) + "\n", encoding="utf-8")
        draft.replace(self.path / "result.json")


def plan_folder(run: Path) -> Path:
    """From a run folder, or from the plan's own."""
    folder = run / "plan" if (run / "plan").is_dir() else run
    if not folder.is_dir() or (folder / "progress.csv").exists():
        raise InputError(Fault("there is no plan here.", str(run)))
    return folder
