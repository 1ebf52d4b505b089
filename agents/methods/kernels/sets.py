"""The kernels, in sets that are compiled together."""

from enum import Enum


class Kernels(Enum):
    """Each with the modules below `methods` that hold it. Of the sets that a run asks for, the first is compiled first.

    `cat.team.rehearsals` has a small solve for each, which calls all of its kernels.
    """

    LAGRANGIAN = tuple(
        f"lagrangian.{name}" for name in ("columns", "knapsacks", "filling", "subproblem", "volume", "propagation")
    )
    FIRST_ORDER = ("lp.pdhg",)
    MIN_COST_FLOW = ("network_simplex",)
    SITES = ("network_simplex", "location.flow_kernels", "location.site_moves")
    ASSIGNMENT = ("location.annealing",)
    SKETCH = ("sketch.rough_costs",)
    SEQUENCES = ("spare_parts.bis_kernel",)


MODULES = sorted({"compiling", *(module for kernels in Kernels for module in kernels.value)})
