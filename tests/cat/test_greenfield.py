from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize

import cat
from cat.problems.modelling.distances import great_circle_km
from tests.support.command import cateam, result_of, rows_of


def market(north, east, demand):
    rows = zip(north, east, demand, strict=True)
    keys = ("customer", "latitude", "longitude", "demand")
    return {"customers": [dict(zip(keys, (f"C{at}", *map(float, row)), strict=True)) for at, row in enumerate(rows)]}


def brute_force(north, east, demand, count):
    """Every split of the customers, with the best place for each part."""
    north, east, everyone = np.radians(north), np.radians(east), range(len(demand))

    def least(part):
        def cost(site):
            return demand[part] @ great_circle_km(north[part], east[part], *site)

        starts = sorted(zip(north[part], east[part], strict=True), key=cost)[:2]
        return min(minimize(cost, one, method="Nelder-Mead", options={"xatol": 1e-7}).fun for one in starts)

    costs = {part: least([*part]) for size in everyone for part in combinations(everyone, size + 1)} | {(): 0.0}
    return min(
        sum(costs[tuple(at for at in everyone if split[at] == site)] for site in range(count))
        for split in product(range(count), repeat=len(demand))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "low", "high"), [(1, (30, -110), (45, -80)), (2, (-20, 170), (10, 195)), (3, (80, -180), (90, 180))]
)
def test_small_inputs_match_brute_force_on_any_part_of_the_globe(count, low, high):
    rng = np.random.default_rng(count)
    (north, east), demand = rng.uniform(low, high, (6, 2)).T, rng.uniform(1, 3, 6)
    found = cat.greenfield(market(north, (east + 180) % 360 - 180, demand), count)
    best = brute_force(north, east, demand, count)
    assert found.objective == pytest.approx(best, rel=1e-5)
    assert (found.status, len(found.sites)) == ("optimal" if count == 1 else "feasible", count)
    assert found.bound is None or found.bound <= best * (1 + 1e-9)


def test_open_sites_stay_and_count_and_demand_is_summed():
    tables = {
        "customers": [{"customer": name, "latitude": 0, "longitude": east} for name, east in [("A", 10), ("B", 20)]],
        "demand": [
            {"customer": "A", "product": "x", "period": 1, "demand": 2},
            {"customer": "A", "product": "y", "period": 2, "demand": 3},
            {"customer": "B", "product": "x", "period": 1, "demand": 4},
        ],
        "sites": [
            {"site": "Old", "latitude": 0, "longitude": 15, "status": "open"},
            {"site": "Maybe", "latitude": 0, "longitude": 20},
        ],
    }
    found, degree = cat.greenfield(tables, "1..3"), 6371 * np.pi / 180
    assert [one.objective for one in found.points] == pytest.approx([45 * degree, 20 * degree, 0])
    assert found.sites[0]["site"] == "Old"
    tables["sites"][1]["status"] = "open"
    with pytest.raises(cat.InputError, match="2 sites of the input have the status open"):
        cat.greenfield(tables, 1)


def test_bad_input_is_named():
    tables = market([1, 2], [3, 4], [5, 6])
    with pytest.raises(cat.InputError, match="no whole number"):
        cat.greenfield(tables, "0..2")
    tables["customers"].append({"customer": "Lost", "demand": 1})
    with pytest.raises(cat.InputError, match='"Lost" has no coordinates'):
        cat.greenfield(tables, 1)


@pytest.mark.slow
def test_one_sheet_of_cities_gives_candidates_for_a_full_study(tmp_path):
    (folder := tmp_path / "in").mkdir()
    text = "Ship-to,City,State,Volume\nA,Dallas,TX,10\nB,Austin,TX,4\nC,Boston,MA,9\nD,Albany,NY,2\n"
    (folder / "customers.csv").write_text(text)
    cateam("greenfield", folder, "--sites", 2, "--out", out := tmp_path / "out")
    assert [row["nearest_city"] for row in rows_of(out / "plan" / "sites.csv")] == ["Dallas TX US", "Boston MA US"]
    (folder / "sites.csv").write_bytes((out / "plan" / "sites.csv").read_bytes())
    full = cat.solve(folder, settings={"rate_per_km": 1}, workers=1)
    assert full.objective == pytest.approx(result_of(out)["objective"], rel=1e-4)


@pytest.mark.slow
def test_where_the_open_sites_are_all_that_was_asked_for_nothing_is_called_proved():
    site = {"site": "Ours", "status": "open", "latitude": 60.0, "longitude": 10.0}
    found = cat.greenfield(market([40, 41], [-80, -81], [1, 2]) | {"sites": [site]}, sites=1)
    assert "no new one was placed. Ask for more than 1." in found.findings[-1]
    assert "proved" not in " ".join(found.findings)
