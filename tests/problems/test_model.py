from itertools import product

import numpy as np
import pytest

import cat
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.slicing import Box, cut_out, propagate
from tests.support import tiny
from tests.support.bench import exact, location_tables


def test_frames_match_on_keys_of_any_size():
    rng = np.random.default_rng(0)
    for top in (3, 2**40):
        codes = rng.choice([-1, 0, top], size=(3, 40))
        left = Frame.of(a=codes[0, :20], b=codes[1, :20], c=codes[2, :20]).distinct("a", "b", "c")
        right = Frame.of(a=codes[0], b=codes[1], c=codes[2])
        entries, wanted = (list(zip(frame["a"], frame["b"], frame["c"], strict=True)) for frame in (left, right))
        assert left.locate(right).tolist() == [entries.index(one) if one in entries else -1 for one in wanted]
        assert len(left.join(right, "a", "b")) == sum(x[:2] == y[:2] for x, y in product(entries, wanted))


def test_any_duals_give_a_bound():
    problem, rng = cat.read(tiny.tables(tiny.parameters(0))), np.random.default_rng(0)
    model, optimum = problem.model, exact(problem).cost
    for scale in np.geomspace(1e-4, 10, 50):
        assert model.dual_bound(problem.structure.first_duals + rng.normal(0, scale, model.height)) <= optimum


def test_a_slice_has_the_optimum_of_the_model_within_its_box():
    problem, rng = cat.read(tiny.tables(tiny.parameters(6))), np.random.default_rng(0)
    model, decisions, best, outcomes = (
        problem.model,
        problem.structure.decisions,
        exact(problem).values,
        set(),
    )
    for _ in range(25):
        values = best.copy()
        values[rng.choice(decisions)] = rng.integers(2)
        box = Box.of(model).fixing(rng.choice(decisions, 25), values)
        whole = solve_mip(model.with_rows(*_limits_as_rows(box)), Search(gap=1e-9))
        tight = propagate(model, box)
        part = tight and cut_out(model, tight)
        found = part and solve_mip(part.model, Search(gap=1e-9)).values
        outcomes.add(found is None)
        assert (found is None) == (whole.values is None)
        if found is not None:
            assert model.violation(model.settle(part.lift(found))) is None
            assert model.price(part.lift(found)) == pytest.approx(model.price(whole.values), abs=1e-5)
    assert outcomes == {True, False}


@pytest.mark.parametrize("propagated", [False, True])
def test_a_slice_pays_for_the_site_of_a_flow_that_it_holds(three_files, propagated):
    """Both flows out of South are held, so nothing that is left in the slice needs it open."""
    (three_files / "sites.csv").write_text("site,fixed_cost\nNorth,100\nSouth,80\n")
    model = cat.read(three_files).model
    box = Box.of(model).fixing(np.array([4, 5]), np.array([0.0, 0, 0, 0, 0, 40]))
    part = cut_out(model, propagate(model, box) if propagated else box)
    values = part.lift(solve_mip(part.model, Search(gap=1e-9)).values)
    assert (model.violation(model.settle(values)), model.price(values)) == (None, pytest.approx(320))


def _limits_as_rows(box):
    from scipy import sparse

    return sparse.eye_array(len(box.lower), format="csr"), box.lower, box.upper


def test_verification_names_what_is_wrong():
    problem = cat.read(location_tables(3, 4))
    model, best = problem.model, exact(problem).values
    assert model.violation(best) is None
    opened, flow = np.flatnonzero(best)[[0, -1]]
    for column, value, cause in [
        (opened, 0, "outside its limits"),
        (flow, best[flow] - 1, "is missed by 1"),
        (flow, np.nan, "finite"),
    ]:
        values = best.copy()
        values[column] = value
        assert cause in model.violation(values)


def test_names_are_safe_in_files_and_never_collide():
    names = ["a b", "a_b", "a%20b", "é#(,)"]
    tables = {
        "sites": [{"site": name} for name in names],
        "customers": [{"customer": "C", "demand": 1}],
        "lanes": [{"origin": name, "destination": "C", "unit_cost": 1} for name in names],
    }
    columns = cat.read(tables).model.column_names()
    assert columns[:4] == ["use(a%20b)", "use(a_b)", "use(a%2520b)", "use(%C3%A9%23%28%2C%29)"]
    assert len(set(columns)) == len(columns)
