"""Takes the structure of a bare model from its matrix."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Ints, group_sum
from cat.problems.modelling.model import TOLERANCE, Model
from cat.problems.modelling.structure import Function, Structure
from cat.problems.problem import Problem


def problem_of(model: Model) -> Problem:
    """Each choose-one group of binaries is an owner, and so is each other integer column."""
    lower = np.where(model.integer, np.ceil(model.lower - TOLERANCE), model.lower) + 0.0
    upper = np.where(model.integer, np.floor(model.upper + TOLERANCE), model.upper) + 0.0
    model = replace(model, lower=lower, upper=upper)
    blank, decisions = np.full(model.width, NONE), np.flatnonzero(model.integer)
    group = _choose_one_groups(model, model.integer & (lower >= 0) & (upper <= 1))
    owner = blank.copy()
    owner[decisions] = np.unique(
        np.where(group == NONE, model.height + np.arange(model.width), group)[decisions], return_inverse=True
    )[1]
    owners = int(owner.max(initial=NONE)) + 1
    starts = np.append(np.arange(len(decisions)), np.full(owners + 1, len(decisions))).astype(np.int32)
    states = (np.ones(len(decisions)), decisions.astype(np.int32), starts)
    structure = Structure(
        owner=owner,
        decisions=decisions,
        group=group,
        cycle=blank,
        pool=blank,
        share=np.zeros(model.width),
        served_by=blank,
        pool_owner=blank[:0],
        delivers=np.zeros(0, dtype=bool),
        function=np.full(owners, Function.OTHER),
        region=np.full(owners, NONE),
        states=sparse.csr_array(states, shape=(len(decisions) + owners, model.width)),
        state_owner=np.append(owner[decisions], np.arange(owners)),
        cuts=blank[:0],
        first_duals=np.zeros(model.height),
    )
    return Problem(model, structure)


def _choose_one_groups(model: Model, binary: Bools) -> Ints:
    """For each column the shortest row that lets at most one of its binaries be 1, or NONE."""
    matrix, counts = model.matrix, np.diff(model.matrix.indptr)
    rows = np.repeat(np.arange(model.height), counts)
    is_plain = group_sum(rows, binary[matrix.indices] & (matrix.data == 1), model.height) == counts
    candidates = np.flatnonzero(is_plain & (counts > 1) & (model.row_upper == 1))
    group = np.full(model.width, NONE)
    for row in candidates[np.argsort(counts[candidates], kind="stable")]:
        columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if (group[columns] == NONE).all():
            group[columns] = row
    return group
