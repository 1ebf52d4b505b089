"""A part has no plan only if its stock finds no room, since demand can always wait."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.blocks import Block
from cat.problems.modelling.remedies import MovableLimit, Remedy
from cat.problems.spare_parts.formulation import Layout, formulate, labels_of
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import FAULTY, HEALTHY

MOST_PARTS = 20
LIMITS = [
    MovableLimit("healthy_stock", "upper", "The capacity for healthy items{place} must rise by {amount}."),
    MovableLimit("faulty_stock", "upper", "The capacity for faulty items{place} must rise by {amount}."),
]


def remedies(catalogue: Catalogue, numbers: Sequence[int]) -> list[Remedy]:
    parts = {number: catalogue.part(number) for number in numbers[:MOST_PARTS]}
    roomy = [Layout(replace(part, capacity=part.capacity + np.inf), number) for number, part in parts.items()]
    model = formulate(roomy, labels_of(catalogue))
    for limit, condition in zip(LIMITS, (HEALTHY, FAULTY), strict=True):
        block = next(block for block in model.columns if block.name == limit.block)
        rows = sparse.csr_array(sparse.eye_array(block.size, model.width, k=block.start))
        capacity = np.concatenate([part.capacity[condition].ravel() for part in parts.values()])
        named = (*model.rows, Block(block.name, model.height, block.size, block.keys))
        model = replace(model.with_rows(rows, -np.inf, capacity), rows=named)
    only = {"site": catalogue.sites[0]} if len(catalogue.sites) == 1 else {}
    return [Remedy("Add room for stock", model, [replace(limit, only_labels=only) for limit in LIMITS])]
