"""The builder of a network's model, with what its rules hand on besides rows."""

import numpy as np

from cat.problems.modelling.arrays import Ints
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.curves import Curves
from cat.problems.modelling.linear import Linear
from cat.problems.network_design.network import Network


class NetworkBuilder(ModelBuilder):
    def __init__(self, network: Network) -> None:
        super().__init__(network.labels)
        self._discount = network.periods["discount"]
        self.curves: Curves | None = None
        self.shortfalls: tuple[Ints, Ints] | None = None
        """Columns that pay for what their rows lack, and those rows."""
        self.cuts: Ints = np.zeros(0, dtype=np.int64)
        """Rows that the others imply."""

    def number(self, key: str, count: int) -> None:
        """Label a key that has no names with 1, 2 and so on."""
        self.labels = {**self.labels, key: [str(number + 1) for number in range(count)]}

    def spend(self, *amounts: Linear) -> None:
        """Each is indexed by period, and is discounted."""
        for money in amounts:
            self.pay(money * self._discount[money.index["period"]])
