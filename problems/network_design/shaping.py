"""What a rule may change in a network's graph while that is read. `Rule` inherits these, and each does nothing."""

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue


class Shaping:
    @staticmethod
    def terms_of_sale(catalogue: Catalogue, terms: Frame, for_profit: bool) -> Frame:
        """With another `least` or `shortage_cost`."""
        return terms

    @staticmethod
    def arrivals(catalogue: Catalogue, arcs: Frame) -> Frame:
        """With another `arrival`. The arcs are between places, and have their keys."""
        return arcs

    @staticmethod
    def load_costs(catalogue: Catalogue, arcs: Frame, usual: Floats) -> Floats:
        """What one load costs on each of these arcs, which have their `distance`. NaN is no price."""
        return usual
