"""What a rule of the network model is. All that it has stands in one module, and `RULES` names it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.shaping import Shaping
from cat.problems.network_design.standing import Standing
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.lookup import Lookup
from cat.problems.tables.schema import Row
from cat.problems.tables.table import Table

COUNT_WEIGHT = 1e3
"""In a remedy, what one site or one status counts for, against one unit of goods."""


class Expense(NamedTuple):
    column: str
    """Of the plan's statement."""
    frame: Frame
    """It has `period`, and `site` unless the expense is the whole network's."""
    amounts: Floats


@dataclass(frozen=True)
class Rule(Shaping):
    """A subclass's docstring is its paragraph of the manual, and its fields hold what it has read."""

    tables: ClassVar[Sequence[type[Row]]] = ()
    """The input tables that it brings."""
    plan_tables: ClassVar[Sequence[type[Row]]] = ()
    """Those in which a plan has decisions of this rule's own."""
    columns: ClassVar[Mapping[str, Mapping[str, tuple[Any, Any]]]] = {}
    """For another table, or for "settings", the type and the field of each column that it adds."""
    remedies: ClassVar[Mapping[str, Sequence[MovableLimit]]] = {}
    """Under the title of each remedy, the rows that could move to give a plan."""
    can_rule_out: ClassVar[bool] = True
    """False if its rows never stand in the way of a plan, so that the search for remedies can do without them."""
    shares_its_rows: ClassVar[bool] = False
    """Scenarios that differ in demand and sites' capacities can share its rows: they have those numbers only by the
    limits on columns, or in the families `demand` and `capacity`.
    """

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        """None if the input does not use it. `network` has been amended by the rules before. Raises InputError."""
        return cls()

    def amend(self, network: Network) -> Network:
        """With what other rules, the limits on columns or the agents' first guesses must know of it."""
        return network

    def doubts(self, catalogue: Catalogue) -> Iterator[object]:
        """What may not be as its author meant."""
        return iter(())

    def incentive(self, network: Network) -> Incentive:
        """What it gives a plan for goods that are never sold. The limits on columns leave room for that."""
        return Incentive()

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        """Add its own variables, its rows and its costs."""

    def check(self, audit: Audit) -> Iterator[str]:
        """How a plan breaks it, by plain arithmetic. This must not use the model, since it also checks that."""
        return (breach for standing in self.standings(audit.plan) for breach in audit.holds(standing))

    def standings(self, plan: Plan) -> Iterator[Standing]:
        """Its rows of the plan's table `rules`. By default, `check` tests their limits."""
        return iter(())

    def relaxations(self, tables: Mapping[str, Table]) -> Iterator[tuple[str, Mapping[str, Table]]]:
        """Remedies that change the graph: each with its title and its tables, the mildest first."""
        return iter(())

    def remark(self, network: Network, block: str, labels: Mapping[str, str], flow: Floats) -> str:
        """What a remedy adds to its sentence on the row with these labels, which these flows miss."""
        return ""

    def decided(self, variables: Variables, values: Floats) -> Mapping[str, Floats]:
        """Its own decisions, for `Plan.own`."""
        return {}

    def written(self, plan: Plan) -> Iterator[tuple[type[Row], Frame]]:
        """Those as its `plan_tables`."""
        return iter(())

    def read_back(self, tables: Mapping[str, Lookup]) -> Mapping[str, Floats]:
        """The same from those tables."""
        return {}

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        """What a plan pays under it, before discounting. Likewise by plain arithmetic."""
        return iter(())
