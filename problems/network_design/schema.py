"""All input tables of a network: those of its graph and of its rules, with the columns that the rules add."""

from typing import Any, TypeVar

from pydantic import BaseModel, create_model

from cat.problems.network_design.core_tables import CORE_TABLES, CoreSettings
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.scenario_schemas import ScenarioSettings
from cat.problems.tables.schema import Row

Declared = TypeVar("Declared", bound=BaseModel)


def _extended(base: type[Declared], table: str, name: str) -> type[Declared]:
    """The new class gets a name in this module, by which it can be sent to another process."""
    added: dict[str, Any] = {key: one for rule in RULES for key, one in rule.columns.get(table, {}).items()}
    if not added:
        return base
    globals()[name] = create_model(name, __base__=base, __doc__=base.__doc__, __module__=__name__, **added)
    return globals()[name]


class _Settings(ScenarioSettings, CoreSettings):
    pass


Settings = _extended(_Settings, "settings", "Settings")
TABLES: dict[str, type[Row]] = {
    one.table: one if one.table == "settings" else _extended(one, one.table, one.__name__)
    for one in (*CORE_TABLES, *(table for rule in RULES for table in rule.tables))
}
SCHEMAS = (*TABLES.values(),)
