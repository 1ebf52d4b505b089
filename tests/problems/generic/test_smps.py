import random
import shutil
from contextlib import suppress
from pathlib import Path

import pyomo.environ as pyo
import pytest

import cat
from cat.problems.generic.smps import files_of
from tests.support.alone import optimum, solved
from tests.support.command import cateam, result_of
from tests.support.damage import mangled

CORE = """NAME news
ROWS
 N cost
 L room
 L sell
 L want
COLUMNS
 x cost 1 room 1
 x sell -1
 y cost -3 sell 1
 y want 1
RHS
 RHS room 100 want 10
BOUNDS
 UP BND y 1000
ENDATA
"""
TIME = "TIME news\nPERIODS\n x room one\n y sell two\nENDATA\n"
DEMANDS = "INDEP DISCRETE\n RHS want 10 two 0.5\n RHS want 20 two 0.5\n"
"""A newsvendor buys at 1 and sells at 3: she buys 20, and makes 45 - 20."""


def news(folder, stoch=DEMANDS, core=CORE, time=TIME, **settings):
    for ending, text in {"cor": core, "tim": time, "sto": f"STOCH news\n{stoch}ENDATA\n"}.items():
        (folder / f"news.{ending}").write_text(text)
    return cat.read(folder / "news.cor", settings=settings)


@pytest.mark.parametrize("method", ["l-shaped", "mip", "fix-and-relax"])
@pytest.mark.parametrize(
    ("stoch", "value"),
    [
        (DEMANDS, -25),
        (DEMANDS + " y cost -1 two 0.5\n y cost -2 two 0.5\n", -5),
        ("BLOCKS DISCRETE\n BL b two 0.5\n RHS want 20\n y cost -1\n BL b two 0.5\n y cost -5\n", -40),
        ("SCENARIOS DISCRETE\n SC a 'ROOT' 0.5 two\n x sell -0.5\n SC b a 0.5 two\n UP BND y 4\n", -4),
        ("INDEP DISCRETE ADD\n RHS want 0 two 0.5\n RHS want 10 two 0.5\n", -25),
        ("SCENARIOS\n SC a ROOT 0.5 two\n x cost 2\n SC b ROOT 0.5 two\n", -15),
    ],
)
def test_random_sides_costs_entries_and_bounds(tmp_path, stoch, value, method):
    assert optimum(news(tmp_path, stoch), method) == pytest.approx(value)


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        (DEMANDS.replace("20 two 0.5", "20 two 0.4"), "news.sto, row 3: .* sum to 0.9"),
        ("INDEP NORMAL\n RHS want 10 two 2\n", "distribution NORMAL"),
        (DEMANDS.replace("want 20", "wnat 20"), 'row 4: the core file has no row "wnat". Did you mean "want"'),
        (DEMANDS.replace("want", "room"), "first stage, so it cannot be random"),
        (DEMANDS.replace("20", "2O"), '"2O" is not a number'),
    ],
)
def test_bad_files(tmp_path, stoch, message):
    with pytest.raises(cat.InputError, match=message):
        news(tmp_path, stoch)


def test_a_right_hand_side_may_be_repeated_but_not_contradicted(tmp_path):
    assert optimum(news(tmp_path, core=CORE.replace("BOUNDS", " RHS room 100\nBOUNDS"))) == pytest.approx(-25)
    with pytest.raises(cat.InputError, match='row 14: row "room" has another right-hand side'):
        news(tmp_path, core=CORE.replace("BOUNDS", " RHS room 7\nBOUNDS"))


def test_probabilities_near_one_are_used_as_written(tmp_path):
    with pytest.warns(cat.InputWarning, match="1.0005"):
        problem = news(tmp_path, DEMANDS.replace("20 two 0.5", "20 two 0.5005"))
    assert optimum(problem) == pytest.approx(-25 - 0.0005 * 60)


def test_infeasible_and_unbounded(tmp_path):
    assert optimum(news(tmp_path, "INDEP DISCRETE\n LO BND y 5 two 0.5\n LO BND y 200 two 0.5\n")) is None
    free = CORE.replace("x cost 1 room 1", "x cost -1 room -1")
    assert solved(news(tmp_path, core=free))[0].stop_reason == "unbounded"


def test_a_first_stage_without_limits(tmp_path):
    core = CORE.replace("room 1\n", "room -1\n").replace("y 1000", "y 1e9")
    assert optimum(
        news(tmp_path, DEMANDS.replace(" 10 ", " 1e6 ").replace(" 20 ", " 2e6 "), core), "l-shaped"
    ) == pytest.approx(-25e5)


def test_the_value_of_information(tmp_path):
    """For the mean she buys 15 and makes 22.5. With foresight she makes 20 or 40."""
    found = cat.solve(news(tmp_path, value_of_information=True), workers=1).details["information"]
    assert (found["vss"], found["evpi"]) == pytest.approx((2.5, 5), abs=0.01)


@pytest.mark.filterwarnings("ignore::cat.InputWarning")
@pytest.mark.parametrize(
    "name",
    ["farmer", "lands", "lands_blocks", "airl_first", "chem", "4node_16", "pltexpA2_16", "stormG2_27", "sslp_5_25_50"],
)
def test_published_values_by_the_l_shaped_method(public, name):
    assert optimum(cat.read(public[name].path), "l-shaped") == pytest.approx(public[name].value, rel=1e-5)


@pytest.mark.parametrize("name", ["dcap233_200", "sizes3"])
@pytest.mark.slow
def test_without_the_integer_cut_the_bound_still_holds(public, name):
    news, bound = solved(cat.read(public[name].path), "l-shaped", steps=4)
    assert 0.3 * public[name].value < bound <= public[name].value <= news.best.cost * (1 + 1e-5)


def test_three_stages_are_refused(public):
    with pytest.raises(cat.InputError, match="3 stages"):
        cat.read(public["lands3_indep"].path)


@pytest.mark.slow
def test_too_many_scenarios_are_sampled(public, tmp_path):
    said = cateam(
        "solve", public["lands_1e6"].path, "--workers", 1, "--set", "sample_size=100", "--out", tmp_path
    ).stdout
    result = result_of(tmp_path)
    assert (result["status"], result["bound"], "nothing is proved" in said) == ("feasible", None, True)
    low, high = result["estimate"]["bound_interval"][0], result["estimate"]["objective_interval"][1]
    assert 224 < low <= public["lands_1e6"].value <= high < 227
    cateam("check", public["lands_1e6"].path, "--plan", tmp_path)
    assert "too many" in cateam("solve", public["lands_1e6"].path, "--method", "mip", cwd=tmp_path, status=2).stderr


def test_sampling_a_listed_problem_is_never_optimal(tmp_path):
    result = cat.solve(news(tmp_path, sample_size=10), method="saa", workers=1)
    assert (result.status, result.objective, result.bound) == ("feasible", pytest.approx(-25), None)


def test_a_pyomo_model_for_each_scenario():
    def model(demand):
        m = pyo.ConcreteModel()
        m.sell, m.buy = pyo.Var(bounds=(0, demand), domain=pyo.Integers), pyo.Var(bounds=(0, 100), domain=pyo.Integers)
        m.have = pyo.Constraint(expr=m.sell <= m.buy)
        m.profit = pyo.Objective(expr=3 * m.sell - m.buy + demand, sense=pyo.maximize)
        return m

    models = [model(10), model(20)]
    result = cat.solve([cat.Scenario(m, [m.buy], 0.5) for m in models], workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(40))
    assert [(m.buy.value, m.sell.value) for m in models] == [(20, 10), (20, 20)]
    with pytest.raises(cat.InputError, match='"by" is not a variable'):
        cat.read([cat.Scenario(m, ["by"], 0.5) for m in models])


@pytest.mark.filterwarnings("ignore::cat.InputWarning")
@pytest.mark.parametrize("name", ["lands", "lands_blocks", "farmer"])
def test_no_damaged_file_ends_in_a_traceback(public, tmp_path, name):
    files = [Path(shutil.copyfile(file, tmp_path / file.name)) for file in files_of(public[name].path).values()]
    rng, read = random.Random(0), 0
    for _ in range(200):
        clean = (file := rng.choice(files)).read_bytes()
        file.write_bytes(mangled(clean, rng))
        with suppress(cat.InputError):
            read += bool(cat.read(files[0]).describe())
        file.write_bytes(clean)
    assert 0 < read < 200
