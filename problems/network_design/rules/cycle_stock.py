"""The stock that goes with a flow."""

from cat.problems.modelling.curves import Curves
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables


class CycleStock(Rule):
    """Cycle and safety stock follow inflow and lead time (23), or a concave power of throughput (20, 21)."""

    shares_its_rows = True

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        outputs, curved = network.facilities.outputs, variables.curved
        if network.settings.inventory == "linear":
            model.add("cycle_stock_level", variables.cycle_stock.sum_by(outputs).equals(variables.stock_needed))
        if not curved.any():
            return
        stock, throughput = variables.cycle_stock.where(curved), variables.throughput.where(curved)
        factor, exponent = stock.index["curve_factor"], stock.index["stock_exponent"]
        chord = factor * variables.limits.process_throughput[curved] ** (exponent - 1)
        model.add("cycle_stock_chord", stock >= chord * throughput)
        stores = stock.index.distinct(*outputs.keys)
        model.curves = Curves(
            input=throughput.single_columns(),
            output=stock.single_columns(),
            use=variables.process_use[curved],
            factor=factor,
            exponent=exponent,
            group=stores.locate(stock.index),
            group_keys=model.keys(stores),
        )
