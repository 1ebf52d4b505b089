"""Two-stage problems in the SMPS format: a core file, a time file and a stoch file."""

from pathlib import Path

from cat.problems.errors import Fault, raise_any
from cat.problems.generic.smps_core import Core
from cat.problems.generic.smps_stoch import read_stoch
from cat.problems.generic.smps_time import TimeFile
from cat.problems.generic.text_file import TextFile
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
    time = TimeFile(TextFile.read(files["time"]), core)
    core = core.staged(*time.second_stage(), time.file.name)
    model, blocks = read_stoch(stoch := TextFile.read(files["stoch"]), core, time)
    for file in (core.mps.file, time.file, stoch):
        file.warn()
    count = combinations(blocks)
    fits = count <= MOST_LISTED and count * model.width <= MOST_LISTED_COLUMNS
    scenarios = listed(blocks) if fits or len(blocks) == 1 else Outcomes.of([], [], [])
    return TwoStageProblem.of(Program(model, core.first_columns, core.first_rows, scenarios), settings, blocks)


def files_of(path: Path) -> dict[str, Path]:
    """The three files, which share a name or are listed in a .smps file."""
    if _ending(path) == ".smps":
        lines = [line for line in TextFile.read(path).text.split("\n") if not line.startswith("*")]
        near = [path.parent / word for line in lines for word in line.split()]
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
