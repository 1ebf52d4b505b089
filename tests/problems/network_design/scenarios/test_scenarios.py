import json
from itertools import product

import numpy as np
import pytest

import cat
from cat.inputs.writing import write
from cat.problems.network_design.scenarios.losses import losses
from tests.support.command import cateam, result_of, rows_of

SITES = {"North": (60, 100), "South": (60, 130), "West": (40, 45)}
COSTS = {"North": (2, 6), "South": (5, 1), "West": (9, 9)}
SHORTAGE = 20


def network(**more):
    return {
        "sites": [{"site": site, "capacity": room, "fixed_cost": rent} for site, (room, rent) in SITES.items()],
        "customers": [
            {"customer": "Ash", "demand": 30, "region": "up", "shortage_cost": SHORTAGE},
            {"customer": "Elm", "demand": 20, "region": "down", "shortage_cost": SHORTAGE},
        ],
        "lanes": [
            {"origin": site, "destination": customer, "unit_cost": cost}
            for site, costs in COSTS.items()
            for customer, cost in zip(("Ash", "Elm"), costs, strict=True)
        ],
    } | more


def edit(scenario, action, sheet, where, column, value, **more):
    return {
        "scenario": scenario,
        "action": action,
        "sheet": sheet,
        "where": where,
        "column": column,
        "value": value,
    } | more


LISTED = [
    {"scenario": "calm", "probability": 0.5},
    edit("boom", "multiply", "customers", None, "demand", 2, probability=0.25),
    edit("fire", "set", "sites", "site=North", "capacity", 0, probability=0.25),
]
SHED = {"site": "North", "platform": "shed", "capacity": 50}
FUTURES = [(0.5, 1, ()), (0.25, 2, ()), (0.25, 1, ("North",))]


def by_lp(design, factor, lost):
    from scipy.optimize import linprog

    room = [SITES[site][0] * (site in design and site not in lost) for site in SITES]
    cost = [*np.ravel([*COSTS.values()]), SHORTAGE, SHORTAGE]
    found = linprog(cost, np.kron(np.eye(3, 4), [1, 1]), room, np.tile(np.eye(2), 4), [30 * factor, 20 * factor])
    return found.fun + sum(SITES[site][1] for site in design)


def expected(design):
    return sum(chance * by_lp(design, factor, lost) for chance, factor, lost in FUTURES)


DESIGNS = [
    [site for site, is_open in zip(SITES, chosen, strict=True) if is_open] for chosen in product([0, 1], repeat=3)
]


def with_minimum(tables):
    tables["sites"][0]["min_throughput"] = 5
    return tables


def refusal(**tables):
    with pytest.raises(cat.InputError) as caught:
        cat.read(network(**tables))
    return str(caught.value)


@pytest.mark.parametrize("method", ["team", "l-shaped", "fix-and-relax", "mip", "saa"])
def test_each_method_finds_the_best_of_all_designs(method):
    settings = {"sample_size": 40, "replications": 3} if method == "saa" else {}
    result = cat.solve(cat.read(network(scenarios=LISTED), settings=settings), method=method, workers=1)
    assert result.faults == []
    assert result.objective == pytest.approx(min(map(expected, DESIGNS)))
    assert [row["name"] for row in result.tables["decisions"]] == min(DESIGNS, key=expected)


@pytest.mark.parametrize(("quantity", "money"), [(1e9, 1.0), (1e-3, 1e9), (1e6, 1e-3)])
def test_units_do_not_matter(quantity, money):
    tables = network(scenarios=LISTED)
    factors = {"capacity": quantity, "demand": quantity, "fixed_cost": money}
    factors |= dict.fromkeys(("unit_cost", "shortage_cost"), money / quantity)
    for row in (*tables["sites"], *tables["customers"], *tables["lanes"]):
        row |= {name: row[name] * factor for name, factor in factors.items() if name in row}
    result = cat.solve(tables, workers=1)
    assert (result.status, result.faults) == ("optimal", [])
    assert result.objective == pytest.approx(money * min(map(expected, DESIGNS)))


def test_the_value_of_information_and_the_design_for_the_forecast():
    result = cat.solve(cat.read(network(scenarios=LISTED), settings={"value_of_information": True}), workers=1)
    foresight = sum(chance * min(by_lp(one, factor, lost) for one in DESIGNS) for chance, factor, lost in FUTURES)
    assert result.details["information"]["evpi"] == pytest.approx(result.objective - foresight)
    plain = min(DESIGNS, key=lambda design: by_lp(design, 1, ()))
    assert plain != min(DESIGNS, key=expected)
    assert result.details["forecast_design"] == {
        "sites": plain,
        "objective": pytest.approx(by_lp(plain, 1, ())),
        "in_scenarios": pytest.approx(expected(plain)),
        "plan_saves": pytest.approx(expected(plain) - result.objective),
        "is_feasible": True,
    }


def test_the_mean_scenario_has_the_mean_demand_and_capacity():
    model = cat.read(network(scenarios=LISTED)).program.on_average().stack(np.array([0]), True).model
    row = {name: at for at, name in enumerate(model.row_names())}
    assert model.row_upper[row["demand(Ash)"]] == 37.5
    assert model.matrix[next(at for name, at in row.items() if name.startswith("capacity(North")), 0] == -45


@pytest.mark.slow
def test_a_stress_test_prices_a_plain_runs_design_and_the_run_resumes_checks_and_compares(tmp_path):
    write(cat.read(network()), plain := tmp_path / "plain")
    write(cat.read(network(scenarios=LISTED)), risky := tmp_path / "risky.xlsx")
    cateam("solve", plain, "--workers=1", "--out", first := tmp_path / "first")
    cateam("solve", risky, "--workers=1", "--design", first, "--out", stress := tmp_path / "stress")
    design = [row["name"] for row in rows_of(first / "plan" / "decisions.csv")]
    found = [float(row["objective"]) for row in rows_of(stress / "plan" / "scenario_results.csv")]
    assert found == pytest.approx([by_lp(design, factor, lost) for _, factor, lost in FUTURES])
    cateam("solve", risky, "--workers=1", "--out", robust := tmp_path / "robust")
    best = min(DESIGNS, key=expected)
    lost = {row["site"]: float(row["cost"]) for row in rows_of(robust / "plan" / "site_losses.csv")}
    assert lost == pytest.approx({site: by_lp(best, 1, (site,)) - by_lp(best, 1, ()) for site in best})
    page = (robust / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("The worst futures", "loss hurts most", "design for the forecast"))
    cateam("resume", robust, "--time-limit=5")
    assert result_of(robust)["objective"] == pytest.approx(expected(best))
    assert "has changed" not in cateam("check", risky, "--plan", robust).stdout
    assert "Units delivered, expected" in cateam("compare", stress, robust).stdout
    again = cat.solve(plain, design=robust, workers=1)
    assert again.objective == pytest.approx(by_lp(best, 1, ()))


def test_a_scenario_whose_demand_cannot_be_met_is_named_with_the_remedy():
    tables = network(scenarios=[*LISTED[::2], LISTED[1] | {"value": 4}])
    tables["customers"] = [row | {"shortage_cost": None} for row in tables["customers"]]
    result = cat.solve(tables, workers=1)
    assert result.status == "infeasible"
    assert all(words in result.details["remedies"][0] for words in ("shortage_cost", '"boom"', "by 40"))
    assert "fire" not in "".join(result.details["remedies"])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([LISTED[0], LISTED[1]], ["row 2", "probability", "sum to 0.75"]),
        ([*LISTED, LISTED[1] | {"probability": 0.3, "column": "shortage_cost"}], ["row 4", '"boom" has 0.25']),
        ([*LISTED, {"scenario": "odd"}], ["row 4", '"odd" has none']),
        ([LISTED[1] | {"action": None, "probability": 1}], ["row 1", "action"]),
        ([edit("gone", None, "lanes", "origin=West", None, None)], ["row 1", "action"]),
        ([edit("shy", "set", None, None, "risk_weight", 1)], ["row 1", "all scenarios"]),
        ([{"scenario": "calm"}, {"scenario": "Calm"}], ["row 2", 'is this "calm"']),
        ([edit("shut", "set", "sites", "site=West", "status", "closed")], ['"shut"', "capacity of 0"]),
        ([edit("typo", "set", "sites", "site=Nort", "capacity", 0)], ["row 1", '"typo"', "North"]),
    ],
)
def test_bad_scenarios_are_refused_by_row(rows, words):
    text = refusal(scenarios=rows)
    assert all(one in text for one in words), text


DEMAND = {"sheet": "customers", "column": "demand", "distribution": "normal", "spread": 0.2}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"distribution": "weibull"}, ["row 1", "distribution", "lognormal"]),
        ({"spread": None}, ["row 1", "spread"]),
        ({"spread": 20}, ["row 1", "Is it 20%"]),
        ({"distribution": "outage"}, ["row 1", "probability"]),
        ({"together": "regoin"}, ["row 1", "together", "region"]),
        ({"where": "customer=Oak"}, ["row 1", "where"]),
    ],
)
def test_bad_uncertainty_is_refused_by_row(changes, words):
    text = refusal(uncertainty=[DEMAND | changes])
    assert all(one in text for one in words), text


def test_what_would_be_misread_is_refused_or_warned_of():
    assert "Keep one" in refusal(scenarios=LISTED, uncertainty=[DEMAND])
    assert "needs a table" in refusal(settings={"risk_weight": 0.5})
    assert "zero_capacity" in refusal(scenarios=LISTED, settings={"zero_capacity": "unlimited"})
    with pytest.warns(cat.InputWarning, match="the edits of cut change nothing"):
        cat.read(network(scenarios=[edit("cut", "set", "sites", "site=North", "capacity", 5)], platforms=[SHED]))
    with pytest.warns(cat.InputWarning, match="fire set a capacity to 0"):
        cat.read(with_minimum(network(scenarios=LISTED)))


@pytest.mark.parametrize(
    ("row", "capacity"),
    [
        (edit("x", "set", "sites", "site=North", "capacity", 0), 0),
        (edit("x", "multiply", None, "region=up", "capacity", 0.5), 25),
        (edit("x", "increase", None, "site=North", "capacity", "-10%"), 45),
        (edit("x", "multiply", "sites", None, "capacity", 2), 100),
    ],
)
def test_a_sites_loss_of_capacity_reaches_its_platforms_once(row, capacity):
    tables = network(scenarios=[row], platforms=[SHED])
    tables["sites"][0]["region"] = "up"
    assert cat.read(tables).scenario_set.network(0).facilities.capacities["capacity"][0] == pytest.approx(capacity)


def test_a_region_holds_for_all_rows_of_its_customer_and_each_number_changes_once():
    tables = network(scenarios=[edit("x", "multiply", "customers", "region=up", "demand", 2)])
    tables["periods"] = [{"period": period} for period in "123"]
    tables["customers"].append({"customer": "Ash", "period": "2", "demand": 35})
    tables["demand"] = [{"customer": "Ash", "period": "2", "demand": 7}]
    assert cat.read(tables).scenario_set.network(0).demand.terms["most"].tolist() == [60, 14, 60, 20, 20, 20]


def test_a_scenario_may_have_no_demand_and_thirds_may_be_rounded():
    rows = [row | {"probability": 0.333} for row in (LISTED[0], LISTED[1] | {"value": 0}, LISTED[2])]
    best = min(sum(by_lp(one, *future) for future in [(1, ()), (0, ()), (1, ("North",))]) / 3 for one in DESIGNS)
    assert cat.solve(network(scenarios=rows), workers=1).objective == pytest.approx(best)


def test_a_lost_site_has_no_minimum():
    base = cat.read(with_minimum(network()))
    *_, last = losses(base, np.array([1.0, 0.0, 0.0]), 10.0)
    assert last.table.rows() == [{"site": "North", "cost": 50 * SHORTAGE - 30 * 2 - 20 * 6, "undelivered": 50}]


def drawn(row, count=400, **tables):
    problem = cat.read(network(uncertainty=[row], **tables), settings={"scenarios": count})
    return [problem.scenario_set.futures[number].tables for number in range(count)]


@pytest.mark.parametrize(
    ("kind", "deviation"),
    [("normal", 0.2), ("lognormal", 0.2), ("uniform", 0.2 / 3**0.5), ("triangular", 0.2 / 6**0.5)],
)
def test_draws_have_the_given_mean_and_spread(kind, deviation):
    factors = np.array([one["customers"]["demand"] for one in drawn(DEMAND | {"distribution": kind}, 200)]) / [30, 20]
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.005)
    assert factors.std(axis=0) == pytest.approx(deviation, rel=0.03)
    assert abs(np.corrcoef(factors.T)[0, 1]) < 0.25


def test_draws_go_together_and_an_outage_reaches_a_sites_platforms():
    factors = np.array([one["customers"]["demand"] for one in drawn(DEMAND | {"together": "yes"}, 10)]) / [30, 20]
    assert factors[:, 0] == pytest.approx(factors[:, 1])
    assert len(np.unique(factors[:, 0])) == 10
    row = {"column": "capacity", "sheet": "sites", "where": "site=North", "distribution": "outage", "probability": 0.2}
    found = drawn(row, 20, platforms=[{"site": "North", "platform": "shed", "capacity": 50}])
    assert sorted(one["platforms"]["capacity"][0] for one in found) == [0] * 4 + [50] * 16


def test_draws_leave_blanks_alone_multiply_each_other_and_take_the_minimum_along():
    tables = network(settings={"scenarios": 6})
    tables["sites"][2]["capacity"] = None
    tables["customers"] = [row | {"price": 30, "min_demand": row["demand"]} for row in tables["customers"]]
    tables["demand"] = [{"customer": "Ash", "demand": 30}]
    wide, narrow = (DEMAND | {"distribution": "uniform", "together": "yes", "spread": one} for one in (0.9, 0.01))
    tables["uncertainty"] = [wide, narrow | {"sheet": "demand"}, DEMAND | {"sheet": "sites", "column": "capacity"}]
    tables["customers"][0]["min_demand"] = 20
    networks = [cat.read(tables).scenario_set.network(number) for number in range(6)]
    most, least = (np.array([one.demand.terms[side] for one in networks]) for side in ("most", "least"))
    assert most[:, 0] / 30 == pytest.approx(most[:, 1] / 20, rel=0.011)
    assert np.ptp(most[:, 0]) > 30
    assert least[:, 1] == pytest.approx(most[:, 1])
    assert {one.facilities.capacities["capacity"][2] for one in networks} == {np.inf}


def test_a_scenario_stores_its_demands_and_not_the_limits_of_their_lanes():
    outcomes = cat.read(network(scenarios=LISTED)).program.scenarios
    assert np.diff(outcomes.starts).tolist()[1] == 0
    assert np.diff(outcomes.starts).max() <= 5


def test_a_name_with_a_semicolon_can_be_drawn_and_listed():
    def renamed(tables):
        return cat.read(json.loads(json.dumps(tables).replace("North", "North; dock 2")))

    outages = [{"column": "capacity", "sheet": "sites", "distribution": "outage", "probability": 0.25}]
    for tables in (network(uncertainty=outages, settings={"scenarios": 8}), network(scenarios=LISTED)):
        plain, other = (cat.solve(one, workers=1).objective for one in (tables, renamed(tables)))
        assert other == pytest.approx(plain)
        assert plain > min(by_lp(design, 1, ()) for design in DESIGNS)
