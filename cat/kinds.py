"""The kinds of problem that come as tables. Each is imported only when it is needed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from problems.problem import Problem
from problems.tables.cases import Edit
from problems.tables.schema import Row
from problems.tables.settings import Options, overridden
from problems.tables.table import Table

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


def _with_cases(schemas: Sequence[type[Row]]) -> Sequence[type[Row]]:
    return (*schemas, Edit)


def network_design() -> ProblemKind:
    from problems.network_design import generator, plan_tables, problem, schema

    def generate(size: str, seed: int, choices: generator.Choices) -> dict[str, Table]:
        tables = generator.generate(generator.SIZES[size], seed, choices.inventory == "concave")
        return tables | {"settings": overridden(tables["settings"], {"inventory": choices.inventory})}

    tables = (_with_cases(schema.SCHEMAS), plan_tables.PLAN_SCHEMAS, schema.Settings)
    return ProblemKind(*tables, problem.NetworkProblem.from_tables, generator.SIZES, generator.Choices, generate)


def closed_loop() -> ProblemKind:
    from problems.closed_loop import generator, plan_tables, problem, schema

    tables = (_with_cases(schema.SCHEMAS), plan_tables.PLAN_SCHEMAS, schema.Settings)
    return ProblemKind(
        *tables, problem.ClosedLoopProblem.from_tables, generator.SIZES, generator.Choices, generator.generate
    )


def spare_parts() -> ProblemKind:
    from problems.spare_parts import catalogue, generator, plan_tables, schema

    tables = (_with_cases(schema.SCHEMAS), plan_tables.PLAN_SCHEMAS, schema.Settings)
    making = (generator.SIZES, generator.Choices, generator.generate)
    return ProblemKind(*tables, catalogue.from_tables, *making, schema.with_weights)


KINDS = {"network-design": network_design, "closed-loop": closed_loop, "spare-parts": spare_parts}


def kind_of(names: Collection[str]) -> ProblemKind:
    """The kind that knows most of these tables."""
    if set(names) <= {schema.table for schema in network_design().schemas}:
        return network_design()
    return max((load() for load in KINDS.values()), key=lambda kind: sum(one.table in names for one in kind.schemas))
