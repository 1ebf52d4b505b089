"""The folder of a run: who may write it, and the files that grow as the run goes."""

import csv
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, fields
from itertools import count
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from cat.problems.errors import Fault, InputError
from cat.problems.tables.cells import inert, written
from cat.result import Progress

JOURNAL, INPUT, LOCK, PROGRESS = "journal", "input", ".lock", "progress.csv"
PROGRESS_HEADER = ",".join(field.name for field in fields(Progress)) + "\n"
DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


class RunFolder:
    """Holds the run's lock until it is closed. The system frees that however the process ends."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, FileLock(path / LOCK, thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(Fault("another process is writing this run.", str(path))) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    @classmethod
    def create(cls, path: Path) -> Self:
        """Creating progress.csv settles a race between two runs."""
        cls.refuse_if_used(path)
        path.mkdir(parents=True, exist_ok=True)
        with (path / PROGRESS).open("x", newline="", encoding="utf-8") as file:
            file.write(PROGRESS_HEADER)
        return cls(path)

    @staticmethod
    def refuse_if_used(path: Path) -> None:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            advice = "Choose another --out" + ", or use `cateam resume`" * (path / JOURNAL).is_file()
            raise InputError(Fault(f"this exists already, and a run never overwrites anything. {advice}.", str(path)))

    def abandon(self) -> None:
        """For a new run that could not be set up."""
        shutil.rmtree(self.path / INPUT, ignore_errors=True)
        self._lock.release()  # Windows removes no open file
        for name in (LOCK, PROGRESS):
            (self.path / name).unlink(missing_ok=True)

    def mend_progress(self) -> None:
        """Cut off a last line that a crash has torn."""
        path = self.path / PROGRESS
        with path.open("a+b") as file:
            file.seek(0)
            file.truncate(whole := file.read().rfind(b"\n") + 1)
            file.write(b"" if whole else PROGRESS_HEADER.encode())

    def add_progress(self, progress: Progress) -> None:
        with (self.path / PROGRESS).open("a", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(
                [*map(written, astuple(progress)[:-1]), inert(progress.agent)]
            )

    def add_fault(self, seconds: float, fault: str) -> None:
        with (self.path / "faults.log").open("a", encoding="utf-8") as file:
            file.write(f"{seconds:.1f} s: {fault}\n")


def journal_of(run: Path) -> Path:
    if not (run / JOURNAL).is_file():
        raise InputError(Fault("this is not a run folder: it has no journal.", str(run)))
    return run / JOURNAL


def read_progress(run: Path) -> Iterator[Progress]:
    """The rows that can be read."""
    with suppress(OSError, csv.Error), (run / PROGRESS).open(encoding="utf-8", errors="replace") as file:
        for row in csv.reader(file):
            with suppress(ValueError):
                seconds, objective, bound, agent = row
                numbers = [float(cell) if cell else None for cell in (objective, bound)]
                yield Progress(float(seconds), numbers[0], numbers[1], agent)


def unused(stem: Path) -> Path:
    """`stem`, or if that exists the first of stem-2, stem-3 and so on that does not. No device of Windows is named."""
    paths = (stem if number == 1 else stem.with_name(f"{stem.name}-{number}") for number in count(1))
    return next(path for path in paths if not (DEVICE.fullmatch(path.name) or path.exists()))
