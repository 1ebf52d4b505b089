"""From a network's tables to its problem, with scenarios or without."""

from collections.abc import Mapping

from cat.problems.errors import Fault, raise_any
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.network_design.scenario_schemas import ScenarioEdit, ScenarioSettings, Uncertainty
from cat.problems.problem import Problem
from cat.problems.tables.cells import heading
from cat.problems.tables.table import Table


def from_tables(tables: Mapping[str, Table]) -> Problem:
    if any(len(tables.get(one.table, ())) for one in (ScenarioEdit, Uncertainty)):
        from cat.problems.network_design.scenarios.problem import ScenarioNetworkProblem

        return ScenarioNetworkProblem.from_tables(tables)
    problem = NetworkProblem.from_tables(tables)
    if settings := tables.get("settings"):
        fields, cause = ScenarioSettings.model_fields, "this needs a table `scenarios` or `uncertainty`."
        in_vain = [name for name, field in fields.items() if getattr(problem.network.settings, name) != field.default]
        faults = [
            settings.fault(row, "key", cause) for row, key in enumerate(settings["key"]) if heading(key) in in_vain
        ]
        raise_any([one if one.row else Fault(cause, one.file) for one in faults])
    return problem
