"""Each scenario as tables: the base, with its edits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Ints
from cat.problems.network_design.scenario_schemas import ScenarioEdit, ScenarioSettings, Uncertainty
from cat.problems.network_design.schema import SCHEMAS, Settings
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.cases.adjustments import Adjustment
from cat.problems.tables.cases.change import Change
from cat.problems.tables.cells import folded, heading
from cat.problems.tables.table import Table
from cat.problems.two_stage.outcomes import PROBABILITY_SLACK

Tables = Mapping[str, Table]
NOT_OF_THE_BASE = (ScenarioEdit.table, Uncertainty.table, Edit.table)


@dataclass(frozen=True, eq=False)
class Future:
    name: str
    probability: float
    start: Tables
    """The base, with what is drawn for each of its cells."""
    edits: Table
    drawn: frozenset[str] = frozenset()
    """The columns of those cells."""

    @cached_property
    def tables(self) -> Tables:
        """Raises InputError."""
        return edited(self.start, self.edits)

    @property
    def columns(self) -> set[str]:
        """All that it changes. To remove rows counts as the column with no name."""
        named = np.where(self.edits["action"] == "remove", "", self.edits["column"])
        return {*self.drawn, *map(heading, named)}


def edited(tables: Tables, edits: Table) -> Tables:
    """Edits with different names in their column `case` know nothing of each other."""
    for name in edits.names("case"):
        tables = cases_of(edits.matching("case", name), tables, (*SCHEMAS, Adjustment), Settings)[0].tables
    return tables


@contextmanager
def naming(future: Future) -> Iterator[None]:
    """Faults say which scenario they are in. They name no cell, since the base is not to blame."""
    try:
        yield
    except InputError as error:
        faults = (replace(one, cause=f'in scenario "{future.name}", {one.cause}', cell=None) for one in error.faults)
        raise InputError(*faults) from None


def listed(table: Table, base: Tables) -> list[Future]:
    """Raises InputError."""
    is_idle = ~table.given("action") & np.any(
        [table.given(key) for key in ("sheet", "where", "column", "value")], axis=0
    )
    cause = "this row has an edit, but does not say what to do. Write set, increase, multiply, add or remove."
    raise_any([replace(table.fault(row, "action", cause), cell=None) for row in np.flatnonzero(is_idle)])
    refuse_own_settings(table)
    names, scenario = table.coded("scenario")
    columns = {name: table[name] for name in Edit.model_fields if name != "case"} | {"case": table["scenario"]}
    edits = Table(Edit, columns, table.source, table.lines, places=table.places)
    rows = np.split(np.argsort(scenario, kind="stable"), np.cumsum(np.bincount(scenario))[:-1])
    _refuse_twins(table, rows)
    acts = table.given("action")
    chances = _probabilities(table, rows)
    return [Future(names[at], chances[at], base, edits.where(own[acts[own]])) for at, own in enumerate(rows)]


def refuse_own_settings(table: Table) -> None:
    rows = [row for row, column in enumerate(table["column"]) if heading(column) in ScenarioSettings.model_fields]
    cause = "this setting is about all scenarios, so none can change it."
    raise_any([replace(table.fault(row, "column", cause), cell=None) for row in rows])


def on_average(futures: Sequence[Future], start: Tables) -> Future:
    """With each edit of a number at its mean over the scenarios. Other edits are left out."""
    means = defaultdict[tuple[str, ...], list[float]](lambda: [1.0, 0.0])
    total, rows = sum(one.probability for one in futures), []
    for future in futures:
        for target, (factor, addition) in _terms(future.edits).items():
            means[target][0] += future.probability / total * (factor - 1)
            means[target][1] += future.probability / total * addition
    for target, terms in means.items():
        for action, term, neutral in zip(("multiply", "add"), terms, (1.0, 0.0), strict=True):
            if abs(term - neutral) > 1e-12:
                rows.append(dict(zip(("sheet", "where", "column"), target, strict=True)))
                rows[-1] |= {"case": "mean", "action": action, "value": f"{term:.15f}"}
    edits, drawn = Table.from_rows(Edit, rows), frozenset[str]().union(*(one.drawn for one in futures))
    for row in range(len(edits)):
        with suppress(InputError):  # as for an outage of a site that has no limit
            start = edited(start, edits.where(np.array([row])))
    return Future("mean", total, start, Table.of(Edit), drawn | {heading(column) for *_, column in means})


def _terms(edits: Table) -> dict[tuple[str, ...], tuple[float, float]]:
    """For each sheet, where and column: the factor and the addition that all of its edits come to."""
    found: dict[tuple[str, ...], tuple[float, float]] = {}
    for row in np.flatnonzero(edits["action"] != "remove").tolist():
        target = tuple(edits[key][row] for key in ("sheet", "where", "column"))
        with suppress(InputError):
            (factor, addition), before = Change.of(edits, row, {}).terms(), found.get(target, (1.0, 0.0))
            found[target] = (factor * before[0], factor * before[1] + addition)
    return found


def _refuse_twins(table: Table, rows: Sequence[Ints]) -> None:
    """As two scenarios, they would each get a share of the probability and of the edits."""
    first: dict[str, str] = {}
    for row in (own[0] for own in rows):
        if (name := table["scenario"][row]) != first.setdefault(key := folded(name).strip(" ."), name):
            cause = f'is this "{first[key]}"? Spell the two alike, or give it another name.'
            raise InputError(replace(table.fault(row, "scenario", cause), cell=None))


def _probabilities(table: Table, rows: Sequence[Ints]) -> list[float]:
    given, values, faults = table.given("probability"), table["probability"], list[Fault]()
    if not given.any():
        return [1 / len(rows)] * len(rows)
    for own in rows:
        name, stated = table["scenario"][own[0]], own[given[own]]
        if not len(stated):
            faults.append(table.fault(own[0], "probability", f'"{name}" has none. Give one to all scenarios or none.'))
        for row in stated[values[stated] != values[stated[:1]]]:
            cause = f'"{name}" has {values[stated[0]]:g} in {table.row_name(stated[0], row, "probability")}.'
            faults.append(table.fault(row, "probability", cause))
    raise_any([replace(fault, cell=None) for fault in faults])
    chances = [float(values[own[given[own]][0]]) for own in rows]
    last = table.fault(np.flatnonzero(given)[-1], "probability", "")
    if abs(sum(chances) - 1) > PROBABILITY_SLACK * (1 + 1e-9):
        cause = f"with this row, the probabilities of the {len(rows):,} scenarios sum to {sum(chances):.10g}, not 1."
        raise InputError(replace(last, cause=cause, cell=None))
    return [chance / sum(chances) for chance in chances]
