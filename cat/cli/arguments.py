"""What several commands share."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from cat.problems.errors import Fault, InputError

NO_PLAN, BAD_INPUT = 1, 2
_LOADED = time.monotonic()

Input = Annotated[
    Path,
    typer.Argument(
        metavar="INPUT", help="A workbook, a folder or zip file of tables, a JSON file, or a public format."
    ),
]
Format = Annotated[
    str | None,
    typer.Option("--format", help="orlib, avella, two-echelon, mps, smps, xlsx, json, zip or csv, if it is not clear."),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, or a parameter of the reader."),
]
MappingFile = Annotated[
    Path | None,
    typer.Option("--mapping", metavar="FILE", help="Says how to read the tables.", show_default="recognise them"),
]
Seed = Annotated[int, typer.Option(min=0, help="For all random choices.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use. With 1, Ray is not started.", show_default="all")]
TimeLimit = Annotated[float, typer.Option(help="Seconds from the start of the process, or inf.")]
Out = Annotated[Path | None, typer.Option(help="The run folder, which must be new.", show_default="runs/INPUT")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Method = Annotated[str, typer.Option(help="team, mip, l-shaped, fix-and-relax, saa or bis.")]
Gap = Annotated[float, typer.Option(help="Stop once the plan is proved this close to the optimum.")]
Target = Annotated[float | None, typer.Option(help="Stop at the first plan at least this good.")]
Stall = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long without a better plan.")]
Steps = Annotated[int | None, typer.Option(help="Stop after this many steps. Repeatable with one worker.")]
Agents = Annotated[str | None, typer.Option(metavar="A,B", help="The agents to run.", show_default="all")]
Design = Annotated[str | None, typer.Option(metavar="RUN|today", help="Hold this design, and price it.")]
Start = Annotated[Path | None, typer.Option(metavar="RUN", help="Start from the designs of an earlier run.")]
Address = Annotated[str | None, typer.Option(help="Join the Ray cluster that this node is in: auto, or HOST:PORT.")]
Memory = Annotated[float | None, typer.Option(metavar="GB", help="Replace a worker that grows past this.")]
Web = Annotated[bool, typer.Option("--web", help="Serve a live page on this machine.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="For the live page.", show_default="a free one")]


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr, flush=True)


def pairs(settings: list[str] | None) -> dict[str, str]:
    for pair in settings or []:
        if "=" not in pair:
            raise InputError(Fault("write it as KEY=VALUE.", f"--set {pair}"))
    return {key.strip(): value for key, _, value in (pair.partition("=") for pair in settings or [])}


def process_start() -> float:
    """By `time.monotonic`. The system's record is exact on Linux, where we can read it on the same clock."""
    age = 0.0
    if sys.platform == "linux":
        with suppress(OSError):
            ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
            age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
    # A shell that becomes this program by `exec` may be far older than the program.
    return min(_LOADED, time.monotonic() - age) if time.monotonic() - age > _LOADED - 2 else _LOADED
