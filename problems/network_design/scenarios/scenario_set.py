"""All scenarios of a network: their tables, their networks on demand, and the program that they make."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model
from cat.problems.network_design.formulation import read_network
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.scenario_schemas import USUAL_DRAWS, ScenarioEdit, ScenarioSettings, Uncertainty
from cat.problems.network_design.scenarios.drawing import drawn
from cat.problems.network_design.scenarios.futures import Future, Tables, listed, naming, on_average
from cat.problems.network_design.scenarios.models import Formulated, with_small_ms
from cat.problems.network_design.scenarios.quantities import Quantities, SharedModel, widest
from cat.problems.tables.account import some
from cat.problems.tables.cases.change import Change
from cat.problems.tables.table import Table
from cat.problems.two_stage.alignment import Alignment, Differences
from cat.problems.two_stage.program import Program

SAME_CHOICES = (
    "what can be chosen is not as in the base. Sites, platforms, contracts, transport options and policies are chosen "
    "once for all scenarios, so no scenario may add, remove, force or bar one. An outage is a capacity of 0."
)
UNREACHED = "this demand must be met, but no lane"


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    futures: Sequence[Future]
    quantities: Sequence[Quantities | None]
    """For each scenario that changes nothing else."""
    shared: SharedModel
    alignment: Alignment
    source: str
    """The table that they come from."""

    @classmethod
    def read(cls, tables: Tables, base: Tables, network: Network) -> tuple[Self, Program, list[str]]:
        """With the doubts about them. Raises InputError."""
        source, futures, mean = _futures(tables, base, network)
        quantities, faults = list[Quantities | None](), list[Fault]()
        for future in futures:
            try:
                with naming(future):
                    _refuse_unlimited_outages(future, network)
                    quantities.append(Quantities.read(future, base, network))
            except InputError as error:
                faults += error.faults
        raise_any(faults)
        core = Formulated.of(widest(network, base, [one for one in quantities if one is not None]))
        shared, alignment = SharedModel(core), Alignment(with_small_ms(core.model, core.first), core.first, core.tied)
        own = cls(
            futures, [one if one and shared.holds(one) else None for one in quantities], shared, alignment, source
        )
        found = [alignment.differences(own._model(number)) for number in range(len(futures))]
        average = usual = alignment.differences(own._as_given(network))
        with suppress(InputError):
            average = alignment.differences(own._checked(Formulated.of(read_network(mean.tables))))
        probability = np.array([one.probability for one in futures])
        program = alignment.program([one.name for one in futures], probability, [*found, average])
        return own, program, list(own._doubts(found, usual, Formulated.of(network)))

    def network(self, number: int) -> Network:
        """Read afresh from its tables."""
        with naming(self.futures[number]):
            try:
                return read_network(self.futures[number].tables)
            except InputError as error:
                if not any(UNREACHED in one.cause and "shortage_cost" not in one.cause for one in error.faults):
                    raise
                raise InputError(*error.faults, "a shortage_cost would let that demand go unmet.") from None

    def plan(self, number: int, values: Floats) -> Plan:
        """`values` are for the columns of the program's core."""
        if (own := self.quantities[number]) is not None:
            core = self.shared.widest
            return Plan.from_values(own.put_in(core.network), core.variables, values)
        found = Formulated.of(self.network(number))
        return Plan.from_values(found.network, found.variables, values[self.alignment.column_numbers(found.model)])

    def _model(self, number: int) -> Model:
        if (own := self.quantities[number]) is not None:
            return with_small_ms(self.shared.with_quantities(own), self.alignment.first)
        found = Formulated.of(self.network(number))
        with naming(self.futures[number]):
            return self._checked(found)

    def _as_given(self, network: Network) -> Model:
        """The base, as a scenario of quantities."""
        return with_small_ms(self.shared.with_quantities(Quantities.of(network)), self.alignment.first)

    def _checked(self, found: Formulated) -> Model:
        model, core, first = found.model, self.alignment.core, self.alignment.first
        if model.maximise != core.maximise:
            raise InputError(Fault("the objective is not that of the base. Give the setting objective.", self.source))
        if found.network.settings.inventory == "concave":
            raise InputError(Fault("stock is concave, which scenarios do not take.", self.source))
        limits = (
            np.array_equal(getattr(model, side)[:first], getattr(core, side)[:first]) for side in ("lower", "upper")
        )
        if (
            found.first != first
            or not all(limits)
            or (self.alignment.column_numbers(model)[:first] != range(first)).any()
        ):
            raise InputError(Fault(SAME_CHOICES, self.source))
        return with_small_ms(model, first)

    def _doubts(self, found: Sequence[Differences], usual: Differences, base: Formulated) -> Iterator[str]:
        """An edit may be overridden by a more exact table, and so come to nothing."""
        alike = (usual, self.alignment.differences(self._checked(base)))
        pairs = zip(self.futures, found, strict=True)
        if idle := [one.name for one, own in pairs if len(one.edits) and any(map(own.equals, alike))]:
            yield f"{self.source}: the edits of {some(idle)} change nothing. A more exact table may override them."
        if (base.network.facilities.capacities["min_throughput"] > 0).any() and (
            stuck := [one.name for one in self.futures if _has_outage(one) and "min_throughput" not in one.columns]
        ):
            cause = "A site with a min_throughput and no capacity cannot be chosen at all, so set that to 0 there too."
            yield f"{self.source}: {some(stuck)} set a capacity to 0. {cause}"
        if not any(len(one.edits) or one.drawn for one in self.futures):
            yield f"{self.source}: no scenario changes anything."


def _futures(tables: Tables, base: Tables, network: Network) -> tuple[str, list[Future], Future]:
    """Their source, and their mean too."""
    edits, spreads = (tables.get(one.table) or Table.of(one) for one in (ScenarioEdit, Uncertainty))
    settings = network.settings
    assert isinstance(settings, ScenarioSettings)
    if len(edits) and len(spreads):
        raise InputError(Fault(f"{edits.source} lists scenarios too. Keep one of the two.", spreads.source))
    if settings.inventory == "concave":
        cause = "scenarios do not take concave stock. Set inventory to linear."
        raise InputError(Fault(cause, (edits if len(edits) else spreads).source))
    if len(edits):
        if settings.scenarios is not None:
            raise InputError(Fault("only these scenarios count, so leave the setting scenarios out.", edits.source))
        futures = listed(edits, base)
        return edits.source, futures, on_average(futures, base)
    futures, start = drawn(spreads, base, settings.scenarios or USUAL_DRAWS, int(settings.scenario_seed or 0))
    return spreads.source, futures, on_average(futures, start)


def _has_outage(future: Future) -> bool:
    edits = future.edits
    rows = np.flatnonzero(np.isin(edits["action"], ["set", "multiply"]) & edits.given("value")).tolist()
    changes = (Change.of(edits, row, {}) for row in rows)
    return any(one.column == "capacity" and not any(one.terms()) for one in changes)


def _refuse_unlimited_outages(future: Future, network: Network) -> None:
    if network.settings.zero_capacity != "unlimited":
        return
    for name, table in future.tables.items():
        before = future.start.get(name, table)
        if "capacity" in table.columns and np.sum(table["capacity"] == 0) > np.sum(
            before.columns.get("capacity", 1) == 0
        ):
            raise InputError(Fault("a capacity of 0 means unlimited, by the setting zero_capacity.", table.source))
