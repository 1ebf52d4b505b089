"""The commands that ask how many sites, where, and what a setting is worth."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cat.cli import arguments as a
from cat.problems.errors import Fault, InputError

if TYPE_CHECKING:
    from cat.studies.curve import Point


def sweep(
    source: a.Input,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="A setting and its values. Also 1..8, or 0.5..2:0.25.")
    ],
    file_format: a.Format = None,
    method: a.Method = "team",
    time_limit: Annotated[float, typer.Option(help="Seconds for each point.")] = 60.0,
    gap: a.Gap = 1e-4,
    workers: a.Workers = None,
    seed: a.Seed = 0,
    settings: a.Set = None,
    address: a.Address = None,
    out: Annotated[
        Path | None, typer.Option(help="A new folder, or that of the same sweep.", show_default="runs/INPUT")
    ] = None,
    mapping: a.MappingFile = None,
) -> None:
    """Solve for each value of a setting, and draw the curve."""
    from cat.studies.sweep import study

    if len(vary) > 1:
        raise InputError(Fault("a sweep varies one setting. For several at once, use `cateam cases`.", "--vary"))
    done = study.sweep(
        source,
        vary[0],
        method=method,
        time_limit=time_limit,
        gap=gap,
        workers=workers,
        seed=seed,
        out=(out := out or _default_folder(source)),
        format=file_format,
        settings=a.pairs(settings),
        mapping=mapping,
        address=address,
        on_point=_tell,
    )
    for fault in done.faults:
        a.warn(fault)
    print("\n".join([*_table(done.key, done.points), *done.findings, f"The curve is in {out / 'report.html'}."]))
    if done.is_interrupted:
        print(f"Interrupted. The same command, with --out {out}, goes on from here.")
    raise typer.Exit(0 if any(one.objective is not None for one in done.points) else a.NO_PLAN)


def greenfield(
    source: a.Input,
    sites: Annotated[str, typer.Option(metavar="N", help="How many, with those that are open. 1..8 gives the curve.")],
    file_format: a.Format = None,
    time_limit: a.TimeLimit = 60.0,
    workers: Annotated[int | None, typer.Option(min=1, help="As for solve. The search needs only one.")] = None,
    seed: a.Seed = 0,
    settings: a.Set = None,
    out: a.Out = None,
    mapping: a.MappingFile = None,
) -> None:
    """Place sites anywhere, for the least demand x distance. Customers with demand and places are enough."""
    from cat.studies.greenfield.study import Request, located

    out = out or _default_folder(source)
    request = Request(source, sites, time_limit, seed, out, file_format, a.pairs(settings), mapping)
    found = located(request, a.process_start(), lambda line: print(line, file=sys.stderr))
    lines = _table("sites", found.points) if len(found.points) > 1 else []
    print("\n".join([*lines, *found.findings, f"The sites are in {out / 'plan'}, and on {out / 'report.html'}."]))


def _default_folder(source: Path) -> Path:
    from cat.runs.run_folder import unused

    return unused(Path("runs", source.resolve().name.split(".")[0] or "run"))


def _tell(point: "Point") -> None:
    from cat.report.wording import number

    found = point.cause or f"{number(point.objective)} after {point.seconds:.1f} s"
    print(f"{point.value}: {point.status}. {found}", file=sys.stderr, flush=True)


def _table(key: str, points: "list[Point]") -> list[str]:
    from cat.report.wording import number

    rows = [[key, "status", "objective", "bound"]]
    rows += [[one.value, one.status, number(one.objective), number(one.bound)] for one in points]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
