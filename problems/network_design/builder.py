"""The builder of a network's model, with what its rules hand on besides rows."""

from collections.abc import Sequence

import numpy as np

from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.curves import Curves
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.network_design.network import Network


class NetworkBuilder(ModelBuilder):
    def __init__(self, network: Network, all_rows: bool = False) -> None:
        super().__init__(network.labels, all_rows)
        self._discount, self._borders = network.periods["discount"], network.borders
        self._books: list[Linear] = []
        self.curves: Curves | None = None
        self.followers: list[tuple[Ints, Ints]] = []
        self.cuts: Ints = np.zeros(0, dtype=np.int64)
        """Rows that the others imply."""
        self.sources: Ints = np.zeros(0, dtype=np.int64)
        """The switches that say more than that a site is open, and so cannot be replaced."""

    def number(self, key: str, count: int) -> None:
        """Label a key that has no names with 1, 2 and so on."""
        self.labels = {**self.labels, key: [str(number + 1) for number in range(count)]}

    def name(self, key: str, names: Sequence[str]) -> None:
        """Label a key of a rule's own. It is in the names of rows even if it has only one label."""
        self.labels = {**self.labels, key: [*names, ""]}

    def spend(self, *amounts: Linear, payer: str = "site") -> None:
        """Each is indexed by period, and is discounted. If its index has the site that is its `payer`, it is booked."""
        for money in amounts:
            self.pay(money * self._discount[money.index["period"]])
            if self._borders is not None and payer in money.index.columns:
                index = money.index.having(country=self._borders.of_sites(money.index[payer]))
                self.book(money.reindexed(index), "country")

    def book(self, money: Linear, country: str) -> None:
        """Count it against the profit of the country in that column of its index. This does not spend it."""
        self._books.append(money.reindexed(money.index.only("period", country=country)))

    def booked(self, countries: Frame) -> Linear:
        """By country and period, all that is booked so far."""
        return sum((money.sum_by(countries) for money in self._books), Linear.fixed(countries))

    def follows(self, variables: Linear, rows: Ints | None = None) -> None:
        """These are only as large as their `rows`, one for each entry, and their links need. See `Model.followers`."""
        columns = variables.single_columns()
        rows = np.full(len(columns), NONE) if rows is None else rows
        if (columns != NONE).any():
            self.followers.append((columns[columns != NONE], rows[columns != NONE]))

    def switch(self, name: str, flows: Linear, binaries: Linear) -> None:
        """Each flow is zero unless its binary is 1, and a binary is 1 only for a flow. It implies an open origin."""
        columns, switches = flows.single_columns(), binaries.single_columns()
        is_first = np.isin(np.arange(len(columns)), np.unique(columns, return_index=True)[1]) & (columns != NONE)
        is_link = is_first & ~np.isin(self.switches()[columns], self.sources)
        self.link(columns[is_link], switches[is_link])
        others = ~is_link & (columns != NONE)
        self.number("pair", int(others.sum()))
        pairs = Frame.of(pair=np.arange(others.sum()))
        rows = np.full(len(columns), NONE)
        rows[others] = self.add(name, (flows - binaries * self.most(flows)).where(others).reindexed(pairs) <= 0.0)
        self.follows(binaries, rows)
