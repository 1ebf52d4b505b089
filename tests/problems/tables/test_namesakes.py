"""Sheets and headers that sound like a business rule's. The network is that of `three_files`."""

import warnings

import pytest

import cat
from tests.support.sheets import files, optimum

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")
ROWS = ["North,Austin,1", "North,Dallas,4", "South,Austin,3", "South,Dallas,2"]


def lanes(header, more=""):
    return "\n".join([header, *(row + more for row in ROWS)])


@pytest.mark.parametrize(
    "text",
    [
        lanes("Origin,Destination,Rate"),
        lanes("From,To,Cost per unit"),
        lanes("Plant,Customer,Rate,Mode", ",Road"),
        "Rate,Austin,Dallas\nNorth,1,4\nSouth,3,2",
        ",Austin,Dallas\nNorth,1,4\nSouth,3,2",
    ],
)
@pytest.mark.parametrize("title", ["Freight rates", "freight_rates"])
def test_freight_rates_between_places_are_lanes(three_files, title, text):
    (three_files / "lanes.csv").unlink()
    assert optimum(files(three_files, **{title: text})) == 320


@pytest.mark.parametrize(
    ("title", "text"),
    [
        ("Taxes", "State,Sales tax\nTX,0.06\nCA,0.07"),
        ("Taxes", "State,Rate\nTX,0.06"),
        ("Service levels", "Customer,Service level\nAustin,95%\nDallas,98%"),
        ("Budgets", "Department,Year,Budget\nIT,2025,100\nHR,2025,50"),
        ("Budgets", "Period,Amount\n2025,100"),
        ("Duties", "Who,Task\nAnn,Audit"),
        ("Freight rates", "Weight,Rate\n100,2\n500,1"),
    ],
)
def test_a_sheet_that_only_has_the_name_is_left_out_with_a_warning(three_files, title, text):
    with pytest.warns(cat.InputWarning, match=f"{title}.csv is not read: it has the name of our table"):
        assert optimum(files(three_files, **{title: text})) == 320


@pytest.mark.parametrize(
    ("table", "text", "column"),
    [
        ("taxes", "country,rte\nUS,0.2", "rate"),
        ("service_levels", "distance,shaer\n100,0.9", "share"),
        ("step_costs", "site,threshold,fixed_cost\nNorth,10,5", "from_throughput"),
    ],
)
def test_a_rule_with_a_misspelt_column_is_refused(three_files, table, text, column):
    with pytest.raises(cat.InputError, match=f'{table}.csv, column "{column}": this column is missing'):
        cat.read(files(three_files, **{table: text}))


def test_a_rule_may_have_names_for_its_rows_or_no_rows(three_files):
    limits = "Name,From,To,Max\nContract,North,Austin,50"
    with warnings.catch_warnings(record=True, action="always") as told:
        assert optimum(files(three_files, flow_limits=limits, service_levels="distance,share,Remarks\n")) == 340
    assert not [one for one in told if "is not read" in str(one.message)]


@pytest.mark.parametrize(
    "header",
    [
        "Truck capacity",
        "Vehicle capacity",
        "Capacity (pallets/truck)",
        "Capacity (trailer)",
        "Max load",
        "Min flow per shipment",
        "Fixed cost per shipment",
        "Vehicle fixed cost",
        "Emissions per truck",
        "Transit days",
        "Transit time",
        "Transit periods (days)",
    ],
)
def test_what_is_for_a_vehicle_or_in_days_is_no_rule_of_a_lane(three_files, header):
    with pytest.warns(cat.InputWarning, match="is not used"):
        problem = cat.read(files(three_files, lanes=lanes(f"From,To,Cost per unit,{header}", ",24")))
    assert optimum(problem) == 320


@pytest.mark.parametrize(("header", "cost"), [("Lane capacity", 340), ("Max volume", 340), ("Fixed charge", 420)])
def test_a_lanes_own_limit_has_other_names(three_files, header, cost):
    assert optimum(files(three_files, lanes=lanes(f"From,To,Cost per unit,{header}", ",50"))) == cost


def test_a_lanes_cost_in_thousands_is_still_for_a_unit(three_files):
    assert optimum(files(three_files, lanes=lanes("From,To,Cost (k$)", "e-3"))) == pytest.approx(320)
