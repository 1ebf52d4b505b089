"""The activity graph's nodes: what each activity puts out, and what it needs for that."""

from enum import IntEnum
from graphlib import CycleError, TopologicalSorter

import numpy as np

from cat.problems.errors import InputError, raise_any
from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue

PRODUCT_DEFAULTS = {
    "capacity_use": 1.0,
    "space_use": 1.0,
    "peak_ratio": 1.0,
    "stock_factor": 0.0,
    "stock_exponent": 1.0,
    "lead_time_exponent": 1.0,
}


class Kind(IntEnum):
    FABRICATION = 0
    STORAGE = 1
    CONSOLIDATION = 2


def read_activities(catalogue: Catalogue) -> Frame:
    """activity: kind"""
    kinds = catalogue.activities.values()
    return catalogue.axes["activity"].frame("activity").having(kind=np.array([Kind[k.upper()] for k in kinds]))


def read_recipes(catalogue: Catalogue, activities: Frame) -> Frame:
    """activity, product, component: quantity"""
    rules = catalogue["bill_of_materials"]
    misplaced = activities.at(rules.codes, "kind", Kind.FABRICATION) != Kind.FABRICATION
    cause = "only a fabrication activity can have a bill of materials."
    raise_any([rules.table.fault(row, "activity", cause) for row in np.flatnonzero(misplaced)])
    makers = activities.where(activities["kind"] == Kind.FABRICATION).only("activity")
    recipes = makers.cross(rules.codes.distinct("product", "component"))
    recipes = recipes.having(quantity=rules.value(recipes, "quantity", 0.0))
    recipes = recipes.where(recipes["quantity"] > 0)
    try:
        products_in_order(recipes, len(catalogue.labels["product"]))
    except CycleError as error:
        loop = error.args[1]
        row = np.argmax((rules.codes["product"] == loop[0]) & (rules.codes["component"] == loop[1]))
        names = " needs ".join(f'"{catalogue.labels["product"][product]}"' for product in loop)
        raise InputError(rules.table.fault(row, "component", f"a product cannot go into itself: {names}.")) from None
    return recipes


def products_in_order(recipes: Frame, products: int) -> Ints:
    """Every product before its components."""
    sorter: TopologicalSorter[int] = TopologicalSorter({product: [] for product in range(products)})
    for product, component in zip(recipes["product"].tolist(), recipes["component"].tolist(), strict=True):
        sorter.add(component, product)
    return np.array(list(sorter.static_order()))


def read_ranges(catalogue: Catalogue, activities: Frame, recipes: Frame) -> Frame:
    """activity, product: kind, and the columns of PRODUCT_DEFAULTS"""
    rules = catalogue["activity_products"]
    pairs = activities.cross(catalogue.axes["product"].frame("product"))
    has_recipe = recipes.distinct("activity", "product").locate(pairs) != NONE
    unlisted = np.where(np.isin(pairs["activity"], recipes["activity"]), has_recipe, True)
    pairs = pairs.where(np.where(np.isin(pairs["activity"], rules.codes["activity"]), rules.covers(pairs), unlisted))
    return pairs.having(**{name: rules.value(pairs, name, default) for name, default in PRODUCT_DEFAULTS.items()})
