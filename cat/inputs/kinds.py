"""The kinds of problem that come as tables. Each is imported only when it is needed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from cat.problems.problem import Problem
from cat.problems.tables.recognition.vocabulary import Vocabulary
from cat.problems.tables.schema import Row
from cat.problems.tables.settings import Options, overridden
from cat.problems.tables.table import Table

Tables = Mapping[str, Table]


@dataclass(frozen=True)
class ProblemKind:
    schemas: Sequence[type[Row]]
    plan_schemas: Sequence[type[Row]]
    settings: type[Options]
    from_tables: Callable[[Tables], Problem]
    sizes: Collection[str]
    choices: type[Options]
    """Of the generator."""
    generate: Callable[[str, int, Any], dict[str, Table]]
    spelled_out: Callable[[Mapping[str, Any]], Mapping[str, Any]] = dict
    """Turns shorthands of `--set` into settings."""
    rules: Sequence[type] = ()
    """The docstring of each is its paragraph of the manual."""


def network_design() -> ProblemKind:
    from cat.problems.network_design import generator, plan_tables, reading, rules, schema

    def generate(size: str, seed: int, choices: generator.Choices) -> dict[str, Table]:
        tables = generator.generate(generator.SIZES[size], seed, choices.inventory == "concave")
        return tables | {"settings": overridden(tables["settings"], {"inventory": choices.inventory})}

    tables = (vocabulary_of("network-design").schemas, plan_tables.PLAN_SCHEMAS, schema.Settings)
    making = (generator.SIZES, generator.Choices, generate)
    return ProblemKind(*tables, reading.from_tables, *making, rules=rules.RULES)


def closed_loop() -> ProblemKind:
    from cat.problems.closed_loop import generator, plan_tables, problem, schema

    tables = (vocabulary_of("closed-loop").schemas, plan_tables.PLAN_SCHEMAS, schema.Settings)
    return ProblemKind(
        *tables, problem.ClosedLoopProblem.from_tables, generator.SIZES, generator.Choices, generator.generate
    )


def spare_parts() -> ProblemKind:
    from cat.problems.spare_parts import catalogue, generator, plan_tables, schema

    tables = (vocabulary_of("spare-parts").schemas, plan_tables.PLAN_SCHEMAS, schema.Settings)
    making = (generator.SIZES, generator.Choices, generator.generate)
    return ProblemKind(*tables, catalogue.from_tables, *making, schema.with_weights)


KINDS = {"network-design": network_design, "closed-loop": closed_loop, "spare-parts": spare_parts}


def vocabulary_of(name: str) -> Vocabulary:
    """Without the kind's model, which takes longer to import."""
    return import_module(f"cat.problems.{name.replace('-', '_')}.vocabulary").VOCABULARY


def kind_name_of(names: Collection[str], tables: Mapping[str, Collection[str]] | None = None) -> str:
    """The kind that knows most of these tables. `tables` has those of each kind, if they are not today's."""

    def known(kind: str) -> int:
        return len({*names} & {*(tables[kind] if tables else vocabulary_of(kind).tables)})

    return next((kind for kind in KINDS if known(kind) == len({*names})), None) or max(KINDS, key=known)


def kind_of(tables: Tables) -> ProblemKind:
    """The kind that these tables were read as."""
    return next(KINDS[name]() for name in KINDS if tables["sites"].schema in vocabulary_of(name).schemas)
