"""A validated network: its tables with every blank resolved, as frames of codes and numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.frame import Frame
from cat.problems.network_design import arcs, commerce, facilities
from cat.problems.network_design.borders import Borders
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import CoreSettings
from cat.problems.network_design.doubts import doubts_of
from cat.problems.network_design.horizon import read_periods
from cat.problems.network_design.shaping import Shaping


@dataclass(frozen=True)
class Network:
    """Each frame's docstring, where it is read, lists its keys and then its data."""

    settings: CoreSettings
    labels: Mapping[str, list[str]]
    periods: Frame
    facilities: facilities.Facilities
    supply: commerce.Supply
    transport: commerce.Transport
    demand: commerce.Demand
    arcs: Frame
    borders: Borders | None = None
    """Only if some rule is about countries."""
    doubts: Sequence[str] = ()
    rules: Sequence[Any] = ()
    """Each `Rule` that the input uses, with what it has read. They build on this class, so it cannot name theirs."""
    surplus: Floats | float = 0.0
    """By product: the most that some optimal plan makes or moves, and never sells."""
    today: Any = None
    """The `Plan` that `current_flows` make, on a network of their own."""
    usual_tax: float = 0.0
    """For first guesses: the share of a cost that taxes give back."""

    @classmethod
    def read(cls, catalogue: Catalogue, rules: Sequence[type[Shaping]]) -> "Network":
        """As yet without rules. Raises an InputError for anything that the tables cannot mean."""
        periods = read_periods(catalogue)
        sites = facilities.read_facilities(catalogue, periods)
        supply = commerce.read_supply(catalogue, periods)
        demand = commerce.read_demand(catalogue, periods, rules)
        transport = commerce.read_transport(catalogue, periods)
        moves = arcs.read_arcs(catalogue, periods, sites, supply, demand, rules)
        borders = Borders.read(catalogue)
        countries = dict.fromkeys(("country", "from_country", "to_country"), borders.names) if borders else {}
        return cls(
            settings=catalogue.settings,
            labels=catalogue.labels | countries,
            periods=periods,
            facilities=sites,
            supply=supply,
            transport=transport,
            demand=demand,
            arcs=borders.placed(moves) if borders else moves,
            borders=borders,
            doubts=[*map(str, doubts_of(catalogue, sites, supply, demand, moves))],
        )

    @property
    def buyer_keys(self) -> tuple[str, ...]:
        """What has one source under single sourcing."""
        return ("customer", "product", "cycle") if self.settings.sourcing_by_product else ("customer", "cycle")

    @property
    def has_transit(self) -> bool:
        return bool((self.arcs["arrival"] != self.arcs["period"]).any())

    def describe(self, frame: Frame, entry: int) -> str:
        """An entry of a frame in the user's names."""
        codes = {key: frame[key][entry] for key in frame.keys if key in self.labels}
        named = (f'{key} "{self.labels[key][code]}"' for key, code in codes.items() if code >= 0)
        return ", ".join(named)
