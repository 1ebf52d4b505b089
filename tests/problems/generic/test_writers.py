from dataclasses import replace
from math import inf

import highspy
import numpy as np
import pytest
from scipy import sparse

import cat
from cat.problems.bare_model import problem_of
from cat.problems.generic.model_files import write_model_file
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from tests.problems.generic.support import best, content, read

NAMES = [
    "5kg",
    "%35kg",
    "FREE",
    "end",
    "name",
    "RHS",
    "BOUND",
    "Obj",
    "obj",
    "inflow",
    "nan",
    "e1",
    "a b",
    "a b",
    "x[1]",
]
NAMES += ["a:b", "a-b", "$a", "*a", ".a", "a;", "é", "a\\b", "RHS_V", "'MARKER'", "MAX", "st", "long" * 150, "w" * 999]
LIMITS = [(0, inf), (-inf, inf), (-inf, -2), (-inf, 3), (-4, -1), (0, 1), (2, 2), (1, inf), (0, 5)]
SIDES = [(-9, 9), (-8.5, 7), (-0.1 - 8, 1 / 3 + 4)]
endings = pytest.mark.parametrize("ending", ["mps", "lp"])


def awkward(seed):
    """Each column has a row of its own, and each name is on a column and on a row."""
    rng, size = np.random.default_rng(seed), len(NAMES)
    limits, sides = (np.array(some, dtype=float)[rng.integers(len(some), size=size)] for some in (LIMITS, SIDES))
    names = (Block.listed(rng.permutation(NAMES).tolist()),)
    matrix = sparse.csr_array(np.diag(rng.uniform(0.5, 2, size)))
    numbers = (rng.normal(size=size), *limits.T, rng.random(size) < 0.5, np.full(size, NONE), matrix, *sides.T)
    return Model(*numbers, offset=1 / 7, maximise=seed % 2 == 1, columns=names, rows=names)


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getNumCol(), highs.getObjectiveValue()


def by_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    count = scip.getNVars()
    scip.optimize()
    return count, scip.getObjVal()


def by_us(path):
    return (problem := read(path)).model.width, best(problem)


@endings
@pytest.mark.parametrize("solver", [by_us, by_highs, by_scip])
def test_awkward_names_and_every_kind_of_limit_are_read_back(tmp_path, ending, solver):
    for seed in range(6):
        write_model_file(model := awkward(seed), path := tmp_path / f"{seed}.{ending}")
        assert solver(path) == (model.width, pytest.approx(best(problem_of(model)), rel=1e-4))


@endings
def test_every_number_is_read_back_exactly(tmp_path, ending):
    model = awkward(1)
    matrix = sparse.csr_array(np.diag(np.pi * 10.0 ** np.linspace(-300, 18, model.width)))
    model = replace(model, matrix=matrix, row_lower=np.full(model.height, -inf), cost=model.cost * 1e-14)
    with pytest.warns(cat.InputWarning, match="written as it is"):
        write_model_file(model, path := tmp_path / f"m.{ending}.gz")
    assert content(read(path).model) == content(model)


@endings
def test_ranges_are_exact_and_empty_rows_and_columns_stay(tmp_path, ending):
    lower, upper = np.array([-0.1, -1e16, -1, -inf]), np.array([0.2, 1 / 3, inf, inf])
    matrix, names = sparse.csr_array([[1.0, 0], [1, 0], [0, 0], [1, 0]]), (Block.listed(["x", "y", "z", "w"]),)
    zeros = np.zeros(2)
    model = Model(
        zeros, zeros, zeros + inf, zeros > 0, np.full(2, NONE), matrix, lower, upper, columns=names, rows=names
    )
    write_model_file(model, path := tmp_path / f"m.{ending}")
    back = read(path).model
    assert ({*back.row_lower} | {-inf}, {*back.row_upper}) == ({*lower}, {*upper})
    assert back.column_names() == ["x", "y"]
    assert by_highs(path) == (2, 0)
