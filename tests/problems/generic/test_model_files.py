import gzip

import pytest

import cat
from benchmarks.verifying import verified_objective
from cat.blackboard.messages import Goal
from tests.support.bench import Bench

# Maximise 3 x + 2 y - z + 10 with 1 <= x + y <= 4.5, z >= x - 7, whole x in [-2, 3], whole y >= 0, free z.
# x = 3, y = 1, z = -4 gives 25; so do x = 2, y = 2, z = -5.
MPS = """NAME example
OBJSENSE
    MAX
ROWS
 N profit
 L total
 G floor
COLUMNS
    MARKER 'MARKER' 'INTORG'
    x profit 3 total 1
    x floor -1
    y profit 2 total 1
    MARKER 'MARKER' 'INTEND'
    z profit -1 floor 1
RHS
    rhs profit -10 total 4.5
    rhs floor -7
RANGES
    range total 3.5
BOUNDS
 LO bound x -2
 UP bound x 3
 PL bound y
 FR bound z
ENDATA
"""
LP = (
    "Maximize\n 3 x + 2 y - z + 10\nSubject To\n a: x + y <= 4.5\n b: z - x >= -7\n"
    "Bounds\n -2 <= x <= 3\n z free\nGeneral\n x y\nEnd\n"
)


def written(tmp_path, name, text):
    (path := tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return path


@pytest.mark.parametrize(
    ("name", "text"), [("m.mps", MPS), ("M.MPS.gz", MPS), ("m.lp", LP), ("m.lp.gz", LP)], ids=range(4)
)
@pytest.mark.filterwarnings("ignore:.*We add the constant 10")
def test_a_maximisation_with_a_constant_general_integers_a_range_and_a_free_variable(tmp_path, name, text):
    path = written(tmp_path, name, text)
    result = cat.solve(path, workers=1, out=tmp_path / "run")
    assert (result.status, result.sense, result.objective, result.bound) == (
        "optimal",
        "max",
        25,
        pytest.approx(25),
    )
    assert verified_objective(written(tmp_path, "plain.mps", MPS), tmp_path / "run" / "solution.sol") == 25
    assert cat.read(path).check_plan(tmp_path / "run" / "plan").objective == 25


@pytest.mark.parametrize("method", ["team", "mip"])
@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        ("Minimize\n x\nSubject To\n a: x + y >= 3\n b: x + y <= 2\nEnd\n", "infeasible", None),
        ("Minimize\n x\nSubject To\n a: 2 x + 2 y = 3\nGeneral\n x y\nEnd\n", "infeasible", None),
        ("Maximize\n x\nSubject To\n a: x - y <= 1\nGeneral\n x\nEnd\n", "unbounded", None),
        ("Maximize\n x\nSubject To\n a: x - y <= 1\nEnd\n", "unbounded", None),
        (
            "Maximize\n z\nSubject To\n a: 2 x + 2 y = 3\n b: z - x >= 0\nGeneral\n x y\nEnd\n",
            "infeasible",
            None,
        ),
        ("Maximize\n x + y\nSubject To\n a: x + 2 y <= 4\n b: x <= 1\nEnd\n", "optimal", 2.5),
        ("Minimize\n x\nSubject To\nBounds\n 0.5 <= x <= 3\nGeneral\n x\nEnd\n", "optimal", 1),
        ("Minimize\n x\nSubject To\nBounds\n 0.2 <= x <= 0.8\nGeneral\n x\nEnd\n", "infeasible", None),
    ],
    ids=range(8),
)
@pytest.mark.slow
def test_each_status(tmp_path, text, status, objective, method):
    result = cat.solve(written(tmp_path, "m.lp", text), method=method, workers=1)
    assert (result.status, result.objective, result.faults) == (status, objective, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS[: MPS.index("RANGES")], "ends without ENDATA"),
        (MPS.replace("floor -7", "floor seven"), 'row 17: "seven" is not a number'),
        (MPS.replace("x profit 3 total", "x profit 3,5 total"), 'row 10: "3,5" is not a number'),
        (MPS.replace("x floor -1", "x flor -1"), "flor"),
        (MPS.replace("ENDATA", "QUADOBJ\n    z z 1\nENDATA"), "quadratic"),
        (MPS.replace(" FR bound z", " SC bound z 5"), '"z" is semi-continuous'),
    ],
    ids=range(6),
)
def test_a_file_that_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(cat.InputError, match=message):
        cat.read(written(tmp_path, "m.mps", text))


@pytest.mark.parametrize("name", ["egout", "fixnet6", "khb05250", "flugpl"])
@pytest.mark.slow
def test_small_miplib_files_are_proved(public, name):
    news = Bench(cat.read(public[name].path), goal=Goal(seconds=150)).run()
    assert news.stop_reason == "gap"
    assert news.best.cost == pytest.approx(public[name].value, rel=1e-4)
