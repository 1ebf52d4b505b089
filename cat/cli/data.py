"""The commands that read and write inputs."""

import json
from pathlib import Path
from typing import Annotated

import typer

import cat
from cat.cli.arguments import NO_PLAN, Format, Input, MappingFile, Overwrite, Seed, Set, pairs, warn
from cat.problems.errors import Fault, InputError, listing, raise_any


def check(
    source: Input,
    plan: Annotated[Path | None, typer.Option(metavar="RUN", help="A run folder, or its plan.")] = None,
    file_format: Format = None,
    settings: Set = None,
    mapping: MappingFile = None,
) -> None:
    """Validate an input. With --plan, also verify and price a plan against it."""
    problem = cat.read(source, format=file_format, settings=pairs(settings), mapping=mapping)
    raise_any(list(problem.set_aside))
    print(*problem.understood, f"The input is valid: {problem.describe()}.", sep="\n")
    if plan is None:
        return
    from cat.runs.origin import plan_folder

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


def map_input(
    source: Input,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="For the mapping.", show_default="print it")] = None,
    file_format: Format = None,
    settings: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the best guess at how to read an input's tables, to be corrected and given as --mapping."""
    from cat.inputs.reading import table_input

    if out is not None and out.exists() and not overwrite:
        raise InputError(Fault("this exists already. Choose another name, or add --overwrite.", str(out)))
    if (tables := table_input(source, file_format, pairs(settings), is_mapped=True)) is None:
        raise InputError(Fault("a mapping is for tables, and this input has none.", str(source)))
    text, questions = tables.best_guess()
    for question in questions:
        warn(str(question))
    if out is None:
        print(text, end="")
        return
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, encoding="utf-8")
    print(f"Wrote {out}." + " Settle what it marks with CHECK before you use it." * bool(questions))


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="network-design, closed-loop or spare-parts.")],
    size: Annotated[str, typer.Option(help="small, or a larger one of this kind.")],
    out: Annotated[Path, typer.Option(help="A new folder, or an .xlsx, .json, .mps or .lp file.")],
    seed: Seed = 0,
    settings: Set = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a realistic problem to try things on, or to use as a template."""
    from cat.inputs import writing

    problem = writing.generate(kind, size, seed, pairs(settings))
    writing.write(problem, out, overwrite, template=True)
    print(f"Wrote {out}: {problem.describe()}.")


def convert(
    source: Input,
    output: Annotated[
        Path, typer.Argument(metavar="OUTPUT", help="A new folder, or an .xlsx, .json, .mps or .lp file.")
    ],
    file_format: Format = None,
    settings: Set = None,
    overwrite: Overwrite = False,
    mapping: MappingFile = None,
) -> None:
    """Write an input in another form, chosen by the ending of OUTPUT."""
    from cat.inputs import writing

    problem = cat.read(source, format=file_format, settings=pairs(settings), mapping=mapping)
    writing.write(problem, output, overwrite)
    print(f"Wrote {output}: {problem.describe()}.")


def roll(
    source: Input,
    plan: Annotated[Path, typer.Option(metavar="RUN", help="The plan that is being carried out.")],
    to: Annotated[str, typer.Option(metavar="BUCKET", help="The first bucket of the next plan.")],
    out: Annotated[Path, typer.Option(help="The next input: a new folder, or an .xlsx or .json file.")],
    forecast: Annotated[Path | None, typer.Option(help="A new demand table, as a CSV file.")] = None,
    settings: Set = None,
    overwrite: Overwrite = False,
    mapping: MappingFile = None,
) -> None:
    """Carry a spare-parts plan's stocks and actions under way into the input of the next plan."""
    from cat.inputs import writing

    problem = cat.roll(cat.read(source, settings=pairs(settings), mapping=mapping), plan, to, forecast)
    writing.write(problem, out, overwrite)
    print(f"Wrote {out}: {problem.describe()}.")


def _reported_objective(run: Path) -> float | None:
    try:
        return float(json.loads((run / "result.json").read_text(encoding="utf-8"))["objective"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
