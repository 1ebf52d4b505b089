"""Two-stage problems in the SMPS format: a core file, a time file and a stoch file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.generic.smps_core import Core, lines_of
from cat.problems.generic.smps_stoch import read_stoch
from cat.problems.modelling.arrays import Bools
from cat.problems.two_stage.outcomes import Outcomes, combinations, listed
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program
from cat.problems.two_stage.settings import StochasticSettings

ENDINGS = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch")}
SUFFIXES = (".smps", ".cor", ".core", *ENDINGS["time"], *ENDINGS["stoch"])
MOST_LISTED, MOST_LISTED_COLUMNS = 10_000, 20_000_000
"""With more combinations of independent outcomes than that, or more columns in them all, they are sampled."""


def read_smps(path: Path, settings: StochasticSettings) -> TwoStageProblem:
    files = files_of(path)
    core = Core.read(files["core"])
    core = core.staged(*_TimeFile(files["time"], core).second_stage(), files["time"].name)
    model, blocks = read_stoch(files["stoch"], core)
    count = combinations(blocks)
    fits = count <= MOST_LISTED and count * model.width <= MOST_LISTED_COLUMNS
    scenarios = listed(blocks) if fits or len(blocks) == 1 else Outcomes.of([], [], [])
    return TwoStageProblem.of(Program(model, core.first_columns, core.first_rows, scenarios), settings, blocks)


def files_of(path: Path) -> dict[str, Path]:
    """The three files, which share a name or are listed in a .smps file."""
    if _ending(path) == ".smps":
        near = [path.parent / word for _, _, words in lines_of(path, to_endata=False) for word in words]
    else:
        near = [path, *sorted(other for other in path.parent.iterdir() if _stem(other) == _stem(path))]
    found = {
        role: next((one for ending in endings for one in near if _ending(one) == ending), None)
        for role, endings in ENDINGS.items()
    }
    if _ending(path) not in SUFFIXES:
        found["core"] = path
    cause = "its {} file is missing. That has the same name, and ends in {}."
    raise_any([Fault(cause.format(role, ENDINGS[role][0]), path.name) for role in found if found[role] is None])
    return {role: file for role, file in found.items() if file is not None}


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _stem(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).stem


@dataclass
class _TimeFile:
    path: Path
    core: Core

    def second_stage(self) -> tuple[Bools, Bools]:
        """Which columns and rows are in it."""
        entries = list(self._entries())
        periods = [words[-1] for section, _, words in entries if section == "PERIODS"]
        if len(periods) != 2:
            cause = f"this problem has {len(periods)} stages ({', '.join(periods)}), and only two are supported."
            raise InputError(Fault(cause, self.path.name))
        late = {
            "COLUMNS": np.zeros(len(self.core.columns), dtype=bool),
            "ROWS": np.zeros(len(self.core.rows), dtype=bool),
        }
        for section, line, words in entries:
            if section == "PERIODS" and len(words) == 3:
                column, row = self._place("COLUMNS", words[0], line), self._place("ROWS", words[1], line)
                if words[2] == periods[1]:
                    late["COLUMNS"][column:] = late["ROWS"][row:] = True
            elif section in late and len(words) == 2 and words[1] in periods:
                if words[0] != self.core.objective:
                    late[section][self._place(section, words[0], line)] = words[1] == periods[1]
            elif (section, len(words)) != ("PERIODS", 1):
                raise InputError(Fault("expected a column, a row and a period.", self.path.name, line))
        if late["COLUMNS"].all() or not late["COLUMNS"].any():
            raise InputError(Fault("each of the two stages needs a column.", self.path.name))
        return late["COLUMNS"], late["ROWS"]

    def _entries(self) -> Iterator[tuple[str, int, list[str]]]:
        section = ""
        for line, is_header, words in lines_of(self.path):
            if is_header and words[0].upper() in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"):
                section = words[0].upper()
            else:
                yield section, line, words

    def _place(self, section: str, name: str, line: int) -> int:
        if section == "ROWS" and name == self.core.objective:
            return 0
        return self.core.find("row" if section == "ROWS" else "column", name, self.path.name, line)
