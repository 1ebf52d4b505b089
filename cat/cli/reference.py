"""Writes the docs' reference of tables and columns from the schemas: `python -m cat.cli.reference docs`."""

import re
import sys
from collections.abc import Iterator, Sequence
from inspect import cleandoc
from pathlib import Path

from pydantic import BaseModel

from cat.inputs.kinds import KINDS, ProblemKind
from cat.problems.network_design.scenario_schemas import ScenarioEdit
from cat.problems.network_design.scenarios.plan_tables import OWN_SCHEMAS
from cat.problems.tables.schema import Content, Row, columns_of

_CONTENTS = {Content.NAME: "text", Content.CHOICE: "choice", Content.NUMBER: "number", Content.YES_NO: "yes or no"}


def pages() -> dict[str, str]:
    """The text of each generated page, by its file name."""
    kinds = {name: load() for name, load in KINDS.items()}
    return {f"{name}-tables.md": _page(name.replace("-", " "), kind) for name, kind in kinds.items()}


def _page(title: str, kind: ProblemKind) -> str:
    parts = [
        f"# Tables: {title}",
        "<!-- `make docs` writes this page from the schema. Do not edit it. -->",
        "Columns in **bold** are required. [Input](input.md) says how blanks and files are read.",
        "## Settings",
        _columns(kind.settings, "Key"),
        "## Input tables",
        *_sections(kind.schemas),
        "## Plan tables",
        *_sections(kind.plan_schemas),
        *_sections(OWN_SCHEMAS if ScenarioEdit in kind.schemas else ()),
        *_rules(kind.rules),
    ]
    return "\n\n".join(parts) + "\n"


def _sections(tables: Sequence[type[Row]]) -> Iterator[str]:
    for table in tables:
        keys = ", ".join(f"`{key}`" for key in table.keys)
        yield f"### {table.table}\n\n{cleandoc(table.__doc__ or '')}\nKeys: {keys}.\n\n{_columns(table, 'Column')}"


def _rules(rules: Sequence[type]) -> Iterator[str]:
    if rules:
        yield "## Rules\n\nNumbers in brackets are the equations of Carle, Martel and Zufferey (2010)."
    for rule in rules:
        title = re.sub(r"(?<=.)(?=[A-Z])", " ", rule.__name__).capitalize()
        yield f"**{title}.** {cleandoc(rule.__doc__ or '')}"


def _columns(model: type[BaseModel], title: str) -> str:
    rows = (
        f"| {f'**{name}**' if column.required else name} | {_CONTENTS[column.content]} | {column.description} |"
        for name, column in columns_of(model).items()
    )
    return "\n".join([f"| {title} | Holds | Meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    for name, text in pages().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
