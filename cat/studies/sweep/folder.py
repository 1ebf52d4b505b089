"""The folder of a sweep: a copy of the input, what was asked, and a run folder for each point."""

import json
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cat.inputs.reading import read
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.problem import Problem
from cat.runs.origin import Origin
from cat.runs.result_files import RESULT, put
from cat.runs.run_folder import INPUT, RunFolder

ASKED = "sweep.json"


def first_problem(source: Any, origin: Origin, key: str, values: Sequence[str]) -> Problem:
    """With the first value that the input takes. Raises InputError if it takes none."""
    if isinstance(source, Problem) and source.input_tables:
        if origin.format or origin.mapping is not None:
            raise InputError("`format` and `mapping` are for reading. Give them to cat.read, or give a path here.")
        with TemporaryDirectory() as work:
            copy = Origin.of_copy(Path(work, INPUT), Origin().copy(source, Path(work, INPUT)))
            return first_problem(copy.path, replace(origin, mapping=copy.mapping), key, values)
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError("A sweep needs an input with settings: a path, a dictionary of tables, or a problem of those.")
    faults: list[Fault] = []
    for value in values:
        try:
            return read(source, format=origin.format, settings={**origin.settings, key: value}, mapping=origin.mapping)
        except InputError as error:
            faults += [
                replace(one, file=f"--vary {key}") if one.file == f"--set {key}" else one for one in error.faults
            ]
    raise_any(faults)
    raise AssertionError


def prepared(
    out: Path, problem: Problem, origin: Origin, key: str, values: Sequence[str], options: RunOptions
) -> dict[str, Any]:
    """Makes the folder, or finds the same sweep in it. Returns the facts of its copy of the input."""
    with TemporaryDirectory() as work:
        facts = origin.copy(problem, Path(work, INPUT))
        asked = {"input": facts["checksums"], "--set": facts["settings"], "--vary": [key, *values]}
        asked |= {f"--{name.replace('_', '-')}": str(getattr(options, name)) for name in ("method", "seed")}
        asked |= {"--gap": str(float(options.gap)), "--time-limit": str(float(options.time_limit))}
        before = None
        with suppress(OSError, ValueError):
            before = json.loads((out / ASKED).read_text(encoding="utf-8"))
        if not isinstance(before, dict):
            RunFolder.refuse_if_used(out)
            shutil.copytree(Path(work, INPUT), out / INPUT)
            put(out / ASKED, (json.dumps(asked, indent=2) + "\n").encode())
        elif changed := [name for name in asked if before.get(name) != asked[name]]:
            cause = f"this holds a sweep with another {changed[0]}. Only the same one goes on. Choose another --out."
            raise InputError(Fault(cause, str(out)))
    Origin.of_copy(out / INPUT, facts)
    return facts


def folder_names(key: str, values: Sequence[str]) -> list[str]:
    """They differ even where the file system ignores case."""
    names: list[str] = []
    for value in values:
        name = f"{key}-" + re.sub(r"[^\w.-]+", "-", value.lower()).rstrip(".")[:60]
        while name in names:
            name += "_"
        names.append(name)
    return names


def is_finished(run: Path) -> bool:
    try:
        return bool(json.loads((run / RESULT).read_text(encoding="utf-8"))["stop_reason"] != "interrupted")
    except (OSError, ValueError, KeyError, TypeError):
        return False
