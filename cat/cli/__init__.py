"""The `cateam` command. Heavy imports wait until a command needs them."""

import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

import cat
from cat.cli import data, runs, studies, views
from cat.cli.arguments import BAD_INPUT, warn
from cat.problems.errors import Fault, InputError, InputWarning, RunError

app = typer.Typer(
    help="CAT, the Collaborative Agent Team: supply chain optimisation with a proven gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for command in (
    *(runs.solve, runs.resume, runs.cases, studies.sweep, studies.greenfield, runs.submit, runs.demo),
    *(data.check, data.generate, data.convert, data.roll),
    *(views.report, views.serve, views.compare),
):
    app.command()(command)
app.command("map")(data.map_input)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    if version:
        print(f"cateam {cat.__version__}")
        raise typer.Exit


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # on Windows, a pipe has the encoding of a code page
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app()
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(Fault(f"{error.strerror or error}.", str(error.filename or "")), file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        gc.freeze()  # or Python goes through all objects several times as it ends


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))
