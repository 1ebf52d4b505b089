"""The `cateam` command. Heavy imports wait until a command needs them."""

import json
import os
import signal
import sys
import time
import warnings
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

import cat
from cat.options import RunOptions, available_cores
from problems.errors import Fault, InputError, InputWarning, listing, raise_any

NO_PLAN, BAD_INPUT = 1, 2
_LOADED = time.monotonic()

app = typer.Typer(
    help="CAT, the Collaborative Agent Team: supply chain optimisation with a proven gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Input = Annotated[
    Path,
    typer.Argument(metavar="INPUT", help="A folder of CSV tables, a JSON file, or a file in a public format."),
]
Format = Annotated[
    str | None,
    typer.Option("--format", help="orlib, avella, two-echelon, mps, smps, json or csv, if the content does not tell."),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, or a parameter of the reader."),
]
Seed = Annotated[int, typer.Option(min=0, help="For all random choices.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use. With 1, Ray is not started.", show_default="all")]
TimeLimit = Annotated[float, typer.Option(help="Seconds from the start of the process.")]
Out = Annotated[Path | None, typer.Option(help="The run folder, which must be new.", show_default="runs/INPUT")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")]


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    if version:
        print(f"cateam {cat.__version__}")
        raise typer.Exit


@app.command()
def solve(
    source: Input,
    file_format: Format = None,
    method: Annotated[str, typer.Option(help="team, mip, l-shaped, fix-and-relax, saa or bis.")] = "team",
    time_limit: TimeLimit = 60.0,
    gap: Annotated[float, typer.Option(help="Stop once the plan is proved this close to the optimum.")] = 1e-4,
    target: Annotated[float | None, typer.Option(help="Stop at the first plan at least this good.")] = None,
    workers: Workers = None,
    seed: Seed = 0,
    steps: Annotated[int | None, typer.Option(help="Stop after this many steps. Repeatable with one worker.")] = None,
    settings: Set = None,
    agents: Annotated[str | None, typer.Option(metavar="A,B", help="The agents to run.", show_default="all")] = None,
    design: Annotated[Path | None, typer.Option(metavar="RUN", help="Hold this plan's design, and price it.")] = None,
    out: Out = None,
) -> None:
    """Find a plan, prove how good it is, and write a run folder."""
    from cat.team.team import Team

    cores = available_cores() if workers is None else workers
    options = RunOptions(
        method, time_limit, gap, target, cores, seed, steps, None if agents is None else agents.split(",")
    )
    with Team(options.seats()) as team:  # its workers load while we read
        from cat.display import progress_display, summary
        from cat.run import run
        from cat.run_folder import RunFolder, plan_folder

        if out is not None:
            RunFolder.refuse_if_used(out)
        problem = cat.read(source, format=file_format, settings=_pairs(settings))
        problem = problem if design is None else problem.with_design(plan_folder(design))
        roster, started = options.roster(problem), _process_start()
        folder = (
            RunFolder(out) if out else RunFolder.numbered(Path("runs", source.resolve().name.split(".")[0] or "run"))
        )
        print(f"Solving {problem.describe()}.", file=sys.stderr)
        with progress_display(started, time_limit) as show:
            result = run(team, problem, roster, options, started, folder, show)
    for fault in result.faults:
        print(f"Warning: {fault}", file=sys.stderr)
    print(summary(result))
    raise typer.Exit(NO_PLAN if result.objective is None else 0)


@app.command()
def check(
    source: Input,
    plan: Annotated[Path | None, typer.Option(metavar="RUN", help="A run folder, or its plan folder.")] = None,
    file_format: Format = None,
    settings: Set = None,
) -> None:
    """Validate an input. With --plan, also verify and price a plan against it."""
    problem = cat.read(source, format=file_format, settings=_pairs(settings))
    raise_any(list(problem.set_aside))
    print(f"The input is valid: {problem.describe()}.")
    if plan is None:
        return
    from cat.run_folder import plan_folder

    verdict = problem.check_plan(folder := plan_folder(plan))
    if verdict.violations:
        print(f"The plan is not feasible:\n{listing(verdict.violations)}")
        raise typer.Exit(NO_PLAN)
    if verdict.objective is None:
        print("The first stage is feasible. The scenarios are too many to price it exactly.")
        return
    print(f"The plan is feasible. Its objective is {verdict.objective:.12g}.")
    reported = _reported_objective(folder.parent)
    if reported is not None and abs(reported - verdict.objective) > 1e-6 * max(1.0, abs(reported)):
        print(f"The run reported {reported:.12g}, so the input or the plan has changed since.")


@app.command()
def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="network-design, closed-loop or spare-parts.")],
    size: Annotated[str, typer.Option(help="small, or a larger one of this kind.")],
    out: Annotated[Path, typer.Option(help="A new folder, or a .json, .mps or .lp file.")],
    seed: Seed = 0,
    settings: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a realistic problem to try things on, or to use as a template."""
    from cat import writing

    problem = writing.generate(kind, size, seed, _pairs(settings))
    writing.write(problem, out, overwrite)
    print(f"Wrote {out}: {problem.describe()}.")


@app.command()
def convert(
    source: Input,
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help="A new folder, or a .json, .mps or .lp file.")],
    file_format: Format = None,
    settings: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """Write an input in another form, chosen by the ending of OUTPUT."""
    from cat import writing

    problem = cat.read(source, format=file_format, settings=_pairs(settings))
    writing.write(problem, output, overwrite)
    print(f"Wrote {output}: {problem.describe()}.")


@app.command()
def roll(
    source: Input,
    plan: Annotated[Path, typer.Option(metavar="RUN", help="The plan that is being carried out.")],
    to: Annotated[str, typer.Option(metavar="BUCKET", help="The first bucket of the next plan.")],
    out: Annotated[Path, typer.Option(help="The next input: a new folder, or a .json file.")],
    forecast: Annotated[Path | None, typer.Option(help="A new demand table, as a CSV file.")] = None,
    settings: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """Carry a spare-parts plan's stocks and actions under way into the input of the next plan."""
    from cat import writing

    problem = cat.roll(cat.read(source, settings=_pairs(settings)), plan, to, forecast)
    writing.write(problem, out, overwrite)
    print(f"Wrote {out}: {problem.describe()}.")


@app.command()
def demo(out: Out = None, workers: Workers = None, time_limit: TimeLimit = 60.0) -> None:
    """Solve a small bundled network."""
    with resources.as_file(resources.files("cat") / "demo") as folder:
        solve(folder, time_limit=time_limit, workers=workers, out=out)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(Fault(f"{error.strerror or error}.", str(error.filename or "")), file=sys.stderr)
        sys.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _pairs(settings: list[str] | None) -> dict[str, str]:
    for pair in settings or []:
        if "=" not in pair:
            raise InputError(Fault("write it as KEY=VALUE.", f"--set {pair}"))
    return {key.strip(): value for key, _, value in (pair.partition("=") for pair in settings or [])}


def _process_start() -> float:
    """By `time.monotonic`. The system's record is exact on Linux, where we can read it on the same clock."""
    try:
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
    except (OSError, AttributeError):
        age = 0.0
    # A shell that becomes this program by `exec` may be far older than the program.
    return min(_LOADED, time.monotonic() - age) if time.monotonic() - age > _LOADED - 2 else _LOADED


def _reported_objective(run: Path) -> float | None:
    try:
        return float(json.loads((run / "result.json").read_text(encoding="utf-8"))["objective"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
