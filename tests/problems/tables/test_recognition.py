"""A planner's words and shapes. Unless a test says otherwise, the network is that of `three_files`."""

import datetime
import pickle
import tracemalloc

import pandas as pd
import pytest

import cat
from cat.inputs.reading import table_input
from cat.inputs.writing import generate
from cat.problems.tables.periods import in_order
from tests.support import sheets as save
from tests.support.sheets import files, optimum

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")

SITES = [["site", "capacity", "fixed_cost"], ["North", 70, 100], ["South", 120, 80]]
CUSTOMERS = [["customer", "demand"], ["Austin", 60], ["Dallas", 40]]
MATRIX = [[None, "Austin", "Dallas"], ["North", 1, 4], ["South", 3, 2]]
BOOK = {"sites": SITES, "customers": CUSTOMERS, "lanes": MATRIX}


@pytest.mark.parametrize(
    "changed",
    [
        {"sites": "Depot,Cap.,Rent (k$)\nNorth,70,0.1\nSouth,120,0.08\n"},
        {"sites": "Fixed costs in $000\nDC,Capacity,Fixed cost\nNorth,70,0.1\nSouth,120,0.08\n"},
        {"sites": "DC,Capacity,Fixed cost\n,(units),(k$)\nNorth,70,0.1\nSouth,120,0.08\n"},
        {"sites": "DC ID,DC name,Capacity,Fixed cost\nD1,North,70,100\nD2,South,no limit,80\n"},
        {"sites": "site,type,capacity,fixed_cost,Cost\nNorth,owned,70,100,9\nSouth,leased,120,80,9\n"},
        {
            "sites": "DC,Cap (t/month),Monthly rent\nNorth,5.9,8.333333333333333\nSouth,10,6.666666666666667\n",
            "customers": "Store,Annual demand (t)\nAustin,60\nDallas,40\n",
        },
        {
            "customers": "Store,Demand (t)\nAustin,60\nDallas,40\n",
            "sites": "DC,Capacity (kg),Rent\nNorth,70000,100\nSouth,120000,80\n",
        },
        {"customers": "customer,demand\nAustin,60\nDallas,40\nGrand Total,100\n\nNote: before returns\n"},
        {"customers": "customer,demand\nAustin,60\nDallas,40\n,100\n"},
        {"customers": "customer,product,demand\nAustin,A,50\n,B,10\nAustin Total,,60\nDallas,A,40\nDallas Total,,40\n"},
        {"customers": "Customer,Bolts,Nuts,Total\nAustin,50,10,60\nDallas,,40,40\nTotal,50,50,100\n"},
        {"lanes": "To / from,North,South\nAustin,1,3\nDallas,4,2\n"},
        {"lanes": "Warehouse,Customer,Cents per unit\nNorth,Austin,100\nNorth,Dallas,n/a\nSouth,Dallas,200\n"},
        {"lanes": "From,To,Miles,Rate per mile\nNORTH,austin,100,0.01\nSouth,Dallas,50,0.04\n"},
        {"lanes": "Road miles. Freight costs $0.01 per unit per mile\n,Austin,Dallas\nNorth,100,400\nSouth,300,200\n"},
        {"sites": "Lagerstandort,Kapazität (t/Jahr),Fixkosten (€/Jahr)\nNorth,70,100\nSouth,120,80\n"},
        {"sites": "DC,Annual Throughput Cap (pallets),Rent (Rs Cr)\nNorth,70,0.00001\nSouth,120,0.000008\n"},
        {"sites": "DC,Status,Capacity,Rent\nNorth,Must keep,70,100\nSouth,Candidate,120,80\n"},
        {"lanes": "Collect from,Deliver to,Cost per load,Units per load\nNorth,Austin,20,20\nSouth,Dallas,40,20\n"},
        {"lanes": "Freight in $ per truck\n,Austin,Dallas\nNorth,26,104\nSouth,78,52\n\nPallets per truck,26\n"},
        {"sites": "DC,Capacity,Fixed cost*\nNorth,70,0.1\nSouth,120,0.08\n\n* Fixed costs in $000s\n"},
        {"sites": "DC,Cap,Rent,Labour cost a year,Total fixed cost\nNorth,70,60,40,100\nSouth,120,40,40,80\n"},
        {"sites": "site,type,capacity,fixed_cost\nNorth,owned,70,100\nSouth,3PL,120,80\nWest,leased,1,9\n"},
        {"sites": "WHSE_CD,CPCTY_CS,FXD_CST,HNDL_COST_PER_TYRE\nNorth,70,100,0\nSouth,120,80,0\n"},
        {"customers": "customer,demand,Selling price\nAustin,60,1\nDallas,40,1\n", "calendar": "Month\nJan\nFeb\n"},
        {"customers": "Store,Demand A,Demand B\nAustin,50,10\nDallas,1,39\n"},
        {"customers": "Store,Phones,Milk 2%,Annual\nAustin,50,10,60\nDallas,1,39,40\n"},
        {"customers": "Store,SKU,Qty\nAustin,A,50\nAustin,B,10\nAustin,Both,60\nDallas,A,40\n"},
        {"customers": "customer,product,demand\nAustin,Gel,50\nAustin,Gel Total,10\nDallas,Gel Total,40\n"},
        {"customers": "customer,product,demand\nAustin,Sum,60\nDallas,A,10\nDallas,B,10\nDallas,C,20\n"},
        {"customers": "customer\nAustin\nDallas\n", "demand": "SKU,Austin,Dallas\nA,50,1\nB,10,39\n"},
        {"lanes": ",,Customer\n,,Austin,Dallas\nDepot,North,1,4\n,South,3,2\n"},
        {"sites_old": "site,capacity\nWest,1\n", "orders": "Customer,Qty\nAustin,1\n", "Suppliers": "Supplier\nAcme\n"},
    ],
)
def test_it_is_the_same_network(three_files, changed):
    assert optimum(files(three_files, **changed)) == pytest.approx(320)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"sites": "Depot,Cost\nNorth,100\nSouth,80\n"}, r'column "Cost": this may be .* columns = '),
        ({"sites": "Depot,Rent,Overhead\nNorth,1,1\nSouth,1,1\n"}, '"Rent", "Overhead" may each be fixed_cost'),
        (
            {
                "sites": "DC,Capacity (pallets)\nNorth,7\nSouth,9\n",
                "customers": "Store,Demand (cases)\nAustin,6\nDallas,4\n",
            },
            "counts pallets, and other columns cases.*scale = ",
        ),
        ({"sites": "DC,Rent (€)\nNorth,7\nSouth,9\n", "lanes": "From,To,Cost ($)\nNorth,Austin,1\n"}, "in EUR"),
        ({"sites": "All figures in thousands\nDC,Capacity,Rent\nNorth,7,1\nSouth,9,1\n"}, "cell A1 says"),
        ({"lanes": ",Austin,Dallas\nNorth,1,4\n", "settings": "key,value\nrate_per_km,1\n"}, "costs or distances"),
        ({"lanes": "From,To,Cost per truck\nNorth,Austin,1\nSouth,Dallas,2\n"}, "this is for a load"),
        ({"sites": "site,type\nNorth,Plant\nSouth,Warehuose\n"}, 'row 3, column "type": .*Did you mean "warehouse"'),
        ({"customers": "Store,2026 Actual (lbs),2027 Plan (lbs)\nAustin,5,6\nDallas,3,4\n"}, "versions of one demand"),
        ({"customers": "Store,Low,High\nAustin,5,6\nDallas,3,4\n"}, "versions of one demand"),
        ({"lanes": "From,To,$/load,Units per load\nNorth,Austin,20,20\nSouth,Dallas,40,10\n"}, "this is for a load"),
        ({"lanes": "From,To,Cost\nNorth,Austen,1\n"}, r'(?s)Did you mean "Austin".*origin = "From".*cateam map'),
        ({"settings": "key,value\ndistance_unit,mlie\n"}, 'Did you mean "mile"'),
        ({"lanes": "From,To,Miles,Rate\nNorth,Austin,1,2\nSouth,Dallas,3,2\n"}, "for a unit and a km or mile"),
        ({"lanes": "From,To,Shipped,Total cost\nNorth,Austin,9,18\nSouth,Dallas,3,6\n"}, 'for all of "Shipped"'),
        ({"sites": "DC,Size\nNorth,70\nSouth,120\n"}, "this may be capacity"),
    ],
)
def test_two_readings_are_never_guessed_between(three_files, changed, message):
    with pytest.raises(cat.InputError, match=message):
        cat.read(files(three_files, **changed))


def test_a_customer_may_be_called_total_and_two_spellings_may_be_two(three_files):
    lanes = "origin,destination,unit_cost\nSouth,Austin,1\nSouth,AUSTIN,2\nSouth,Total,3\nSouth,Total Wine,4\n"
    files(three_files, customers="customer,demand\nAustin,10\nAUSTIN,10\nTotal,20\nTotal Wine,40\n", lanes=lanes)
    assert optimum(three_files) == 80 + 10 + 20 + 60 + 160


@pytest.mark.parametrize("kind", ["network-design", "closed-loop", "spare-parts"])
@pytest.mark.parametrize("change", ["remarks", "gaps"])
def test_our_own_tables_may_have_remarks_and_gaps(tmp_path, kind, change):
    problem = generate(kind, "small", 0, {})
    sheets = rewritten(problem, {}, {})
    for title, (header, *rows) in sheets.items():
        if change == "remarks":
            sheets[title] = [[*header, "Remarks"], *([*row, f"checked {at}"] for at, row in enumerate(rows))]
        else:
            sheets[title] = [header, *(one for row in rows for one in (row, []))]
    read = cat.read(save.as_xlsx(tmp_path / "a", sheets))
    assert save.by_name(read.whole_model()) == pytest.approx(save.by_name(problem.whole_model()))


def test_a_place_with_an_address_is_no_total_though_it_has_the_sum():
    shops = [["customer", "demand", "latitude", "longitude"], ["A", 5, 1, 0], ["B", 5, 2, 0], ["Total Wine", 10, 4, 0]]
    shops += [["Total", 20, 7, 0]]
    tables = {"sites": [{"site": "S", "latitude": 0.5, "longitude": 0}]}
    tables["customers"] = [dict(zip(shops[0], row, strict=True)) for row in shops[1:]]
    read = cat.read(tables, settings={"rate_per_km": 1}).input_tables["customers"]
    assert read.names("customer") == ["A", "B", "Total Wine"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"DCs": SITES, "Shops": [["Shop", "Qty", "North", "South"], ["Austin", 60, 1, 3], ["Dallas", 40, 4, 2]]},
        {"Suppliers": [["Supplier", "Capacity", "Fixed cost"], *SITES[1:]], "Shops": CUSTOMERS, "Freight": MATRIX},
        {"Cold stores": [["Cold store", "Capacity", "Rent"], *SITES[1:]], "Shops": CUSTOMERS, "Freight": MATRIX},
        {"DCs": SITES, "Markets": [["Market", "2027 Forecast"], *CUSTOMERS[1:]], "Freight": MATRIX},
        {"Plants": SITES, "Warehouses": [["Warehouse", "Demand"], *CUSTOMERS[1:]], "Freight": MATRIX},
    ],
)
def test_what_a_sheet_holds_counts_for_more_than_its_name(tmp_path, sheets):
    assert optimum(save.as_xlsx(tmp_path / "a", sheets)) == 320


def test_costs_in_parts_are_asked_about_and_the_guess_adds_them(three_files, tmp_path):
    files(three_files, sites="DC,Capacity,Lease $/yr,Fixed labour $/yr\nNorth,70,60,40\nSouth,120,30,50\n")
    with pytest.raises(cat.InputError, match="may each be fixed_cost"):
        cat.read(three_files)
    (mapping := tmp_path / "guess.toml").write_text(table_input(three_files, None, {}, True).best_guess()[0])
    assert optimum(three_files, mapping=mapping) == 320


@pytest.mark.parametrize(
    ("changed", "warning"),
    [
        ({"customers": "Store,Qty,Selling price\nAustin,60,9\nDallas,40,9\n"}, "so the plan is for profit"),
        ({"customers": "Store,P1,P2\nAustin,6,1\nDallas,4,1\n"}, "are read as periods"),
        ({"customers": "Store,Jan-27,Feb-27,Apr-27\nAustin,6,1,1\nDallas,1,1,1\n"}, "between Feb-27 and Apr-27"),
        ({"customers": "customer,demand\nAustin,n/a\nDallas,40\n"}, "it is not 0"),
        ({"Notes": "All fixed costs are in thousands of dollars.\n"}, 'row 1: "All fixed costs .*" is not applied'),
        (
            {
                "sites": "site,Rent (k$)\nNorth,1\nSouth,1\n",
                "mapping_toml": "\n".join(
                    f'[[table]]\nfrom = "{table}.csv"\nto = "{table}"\ncolumns = {{ {columns} }}'
                    for table, columns in [
                        ("sites", 'site = "site", fixed_cost = "Rent (k$)"'),
                        ("customers", 'customer = "customer", demand = "demand"'),
                        ("lanes", 'origin = "origin", destination = "destination", unit_cost = "unit_cost"'),
                    ]
                ),
            },
            "header calls for scale = { fixed_cost = 1000 }",
        ),
    ],
)
def test_a_reading_that_may_not_be_meant_is_named(three_files, changed, warning):
    with pytest.warns(cat.InputWarning, match=warning):
        cat.read(files(three_files, **changed))


def test_a_year_starts_in_january_though_its_first_customer_does_not(three_files):
    months = [datetime.date(2027, number, 1).strftime("%b") for number in range(1, 13)]
    rows = [f"{name},{month},1" for name in ("Austin", "Dallas") for month in months][1:]
    problem = cat.read(files(three_files, customers="\n".join(["customer,period,demand", *rows])))
    assert problem.network.labels["period"] == months
    assert "each of 12 cycles" in " ".join(problem.understood)
    assert cat.read(three_files, settings={"one_design": True}).network.labels["cycle"] == ["Jan"]


def test_lists_are_known_by_the_names_in_them(tmp_path):
    sheets = {
        "Dairies": [["Dairy", "Capacity", "Make cost"], ["Vale", 500, 1]],
        "Bids": [["Bidder", "Location", "Capacity", "Annual fee"], ["Acme", *SITES[1]], ["Bolt", *SITES[2]]],
        "Shops": CUSTOMERS,
        "Leg 1": [["Drop", "Pick-up", "Cost"], ["North", "Vale", 1], ["South", "Vale", 1]],
        "Freight": MATRIX,
        "Fleet": [["Truck", "Capacity", "Fixed cost"], ["Rigid", 10, 5], ["Artic", 26, 9]],
    }
    assert optimum(save.as_xlsx(tmp_path / "a", sheets)) == 320 + 100 + 100


def test_a_cost_of_known_places_is_not_passed_over(tmp_path):
    extra = [["Drop point", "Toll charge"], ["Austin", 1], ["Dallas", 2]]
    path = save.as_xlsx(tmp_path / "a", {"DCs": SITES, "Shops": CUSTOMERS, "Freight": MATRIX, "Extras": extra})
    with pytest.raises(cat.InputError, match='sheet "Extras", row 1, column "Toll charge": this gives a cost'):
        cat.read(path)


def test_a_cost_beside_a_matrix_is_no_place(tmp_path):
    rows = [[None, "Austin", "Dallas", "Blending $/drum"], ["North", 1, 4, 3], ["South", 3, 2, 0], ["Demand", 60, 40]]
    assert optimum(save.as_xlsx(tmp_path / "a", {"Sheet1": rows})) == 60 * 3 + 40 * 2


@pytest.mark.parametrize(
    ("demand", "periods"),
    [
        ("Store,Jan,Feb,FY\nAustin,60,1,61\nDallas,40,2,42\n", ["Jan", "Feb"]),
        ("Store,Jan,Feb,Q1\nAustin,60,1,61\nDallas,40,2,42\n", ["Jan", "Feb"]),
        ("Store,202712,202801\nAustin,60,1\nDallas,40,2\n", ["202712", "202801"]),
        ("Store,Year,Jan,Feb\nAustin,2027,60,1\nDallas,2027,40,2\n", ["Jan", "Feb"]),
        (
            "Order,Store,Year,Month,Qty\n1,Austin,2027,1,60\n2,Dallas,2027,1,40\n3,Austin,2028,1,1\n4,Dallas,2028,1,2\n",
            ["2027-01", "2028-01"],
        ),
    ],
)
def test_a_year_beside_months_is_no_period(three_files, demand, periods):
    problem = cat.read(files(three_files, customers=demand))
    assert (problem.network.labels["period"], optimum(problem)) == (periods, 320 + 80 + 3 + 4)


def test_two_years_of_months_across_are_four_periods(three_files):
    rows = "Store,Year,Jan,Feb\nAustin,2027,1,2\nAustin,2028,3,4\n"
    network = cat.read(files(three_files, customers=rows, lanes="From,To,Cost\nSouth,Austin,1\n")).network
    assert network.labels["period"] == ["Jan 2027", "Feb 2027", "Jan 2028", "Feb 2028"]
    assert network.demand.cells["most"].tolist() == [1, 2, 3, 4]


def test_a_problem_from_any_sheet_can_be_sent_to_another_process(tmp_path):
    for number, saver in enumerate([*save.WORKBOOKS, save.as_zip]):
        assert optimum(pickle.loads(pickle.dumps(cat.read(saver(tmp_path / str(number), BOOK))))) == 320


def test_tables_may_share_a_sheet(tmp_path):
    beside = [
        [*site, None, *customer]
        for site, customer in zip([["DC", "Capacity", "Rent"], *SITES[1:]], CUSTOMERS, strict=True)
    ]
    sheet = [["Study"], [], *beside, [], ["Freight per unit ($)"], *MATRIX]
    assert optimum(save.as_xlsx(tmp_path / "a", {"Model": sheet})) == 320
    tableau = [[None, "Austin", "Dallas", "Capacity", "Fixed cost"], ["North", 1, 4, 70, 100], ["South", 3, 2, 120, 80]]
    assert optimum(save.as_xlsx(tmp_path / "b", {"Sheet1": [*tableau, ["Demand", 60, 40]]})) == 320


@pytest.mark.parametrize("saver", save.WORKBOOKS)
def test_a_far_cell_costs_nothing_and_an_error_is_no_blank(tmp_path, saver):
    corner = (65_535, 255) if saver is save.as_xls else (1_048_575, 16_383)
    cells = {(row, at): cell for row, own in enumerate(SITES) for at, cell in enumerate(own)}
    path = saver(tmp_path / "a", BOOK | {"sites": cells | {corner: "x"}})
    cat.read(path)
    tracemalloc.start()
    with pytest.warns(cat.InputWarning, match="IV65536|XFD1048576"):
        problem = cat.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (optimum(problem), peak < 50e6) == (320, True)
    with pytest.raises(cat.InputError, match=r'row 2, column "capacity": .*#N/A'):
        cat.read(saver(tmp_path / "b", BOOK | {"sites": cells | {corner: "x", (1, 1): "#N/A"}}))


@pytest.mark.parametrize("saver", save.WORKBOOKS)
def test_a_hidden_sheet_is_read_only_if_nothing_else_will_do(tmp_path, saver):
    old = {"demand": [["customer", "demand"], ["Austin", 1]]}
    assert optimum(saver(tmp_path / "a", BOOK | old, hidden=old)) == 320
    assert optimum(saver(tmp_path / "b", BOOK, hidden=["lanes"])) == 320
    assert optimum(saver(tmp_path / "d", BOOK | {"products": [["product"], ["Bolts"]]}, hidden=["products"])) == 320
    with pytest.raises(cat.InputError, match='sheet "settings": this sheet is hidden'):
        cat.read(saver(tmp_path / "c", BOOK | {"settings": [["key", "value"], ["max_sites", 1]]}, hidden=["settings"]))


@pytest.mark.parametrize(("cost", "demand"), [("1,5", 1200), ("1.5", 1.2), (1.5, None)])
def test_a_point_in_text_is_read_by_what_the_other_sheets_prove(tmp_path, cost, demand):
    sheets = {"sites": [["site"], ["A"]], "customers": [["customer", "demand"], ["B", "1.200"]]}
    path = save.as_xlsx(tmp_path / "a", sheets | {"lanes": [["origin", "destination", "unit_cost"], ["A", "B", cost]]})
    if demand is None:
        with pytest.raises(cat.InputError, match=r'row 2, column "demand": the point in "1.200" .*decimal_mark'):
            cat.read(path)
    else:
        assert optimum(path) == pytest.approx(1.5 * demand)


@pytest.mark.parametrize(
    "names",
    [
        ["Nov-25", "Dec-25", "Jan-26"],
        ["October", "November", "December", "January"],
        ["Q4 2025", "Q1 2026", "Q2 2026"],
        ["2025-Q4", "2026-Q1"],
        ["4Q25", "1Q26"],
        ["FY25", "FY26"],
        ["Week 9", "Week 10"],
        ["2025-09", "2025-10", "2026-01"],
        ["12/2025", "01/2026"],
        ["2025-12-01", "2026-01-01"],
        ["2025-12-22", "2026-01-01", "2026-01-05"],
    ],
)
def test_periods_follow_the_calendar(names):
    assert in_order(sorted(names)) == in_order(sorted(names, reverse=True)) == names


def test_a_fiscal_year_starts_where_its_months_do_and_other_names_have_no_order():
    months = ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun"]
    assert (in_order(months), in_order(sorted(months))) == (months, months[6:] + months[:6])
    assert [in_order(names) for names in (["peak", "low"], ["Jan", "Q1"], ["01/02/2026", "02/01/2026"])] == [None] * 3


def test_dates_across_under_a_merged_header(tmp_path):
    months = [datetime.date(2027, 2, 1), datetime.date(2027, 1, 1)]
    wide = [["Customer", "Demand"], [None, *months], ["Austin", 1, 60], ["Dallas", 2, 40]]
    sheets = {"sites": SITES, "Forecast": wide, "lanes": MATRIX}
    problem = cat.read(save.as_xlsx(tmp_path / "a", sheets, change=lambda book: book["Forecast"].merge_cells("B1:C1")))
    assert problem.network.labels["period"] == ["2027-01-01", "2027-02-01"]
    assert optimum(problem) == 320 + 80 + 3 + 4


def test_pandas_frames_may_have_gaps_and_an_index():
    sites = pd.DataFrame(
        {"capacity": [70, None], "fixed_cost": pd.array([100, 80])}, pd.Index(["North", "South"], name="DC")
    )
    lanes = pd.DataFrame([[1, None], [3, 2]], index=["North", "South"], columns=["Austin", "Dallas"])
    customers = pd.DataFrame(CUSTOMERS[1:], columns=CUSTOMERS[0]).astype({"customer": "category"})
    assert optimum({"Warehouses": sites, "customers": customers, "Freight": lanes}) == 320


def rewritten(problem, titles, headers):
    return {
        titles.get(name, name): [
            [headers.get(column, column) for column in table.columns],
            *([row.get(column) for column in table.columns] for row in table.rows()),
        ]
        for name, table in problem.input_tables.items()
    }


def test_a_closed_loop_in_other_words(tmp_path):
    problem = generate("closed-loop", "small", 0, {})
    titles = {"sites": "Facilities", "demand": "Forecast", "conversions": "BOM", "products": "SKUs"}
    sheets = rewritten(problem, titles, {"kind": "Type", "latitude": "Lat", "longitude": "Lng", "demand": "Volume"})
    read = cat.read(
        save.as_xlsx(tmp_path / "a", {title: [["Loop study"], [], *rows] for title, rows in sheets.items()})
    )
    assert save.by_name(read.whole_model()) == pytest.approx(save.by_name(problem.whole_model()))


def test_spare_parts_in_other_words_with_a_column_for_each_month(tmp_path):
    sheets = {
        "Locations": [["Base", "Holding cost", "Shortage cost"], ["Hub", 1, 50], ["Field", 1, 50]],
        "Transport": [["Type", "From", "To", "Transit time", "Cost"], ["Transfer", "HUB", "field", 1, 5]],
        "Inventory": [["Location", "On hand"], ["Hub", 3]],
        "Failures": [["Base", "Jan-27", "Feb-27", "Mar-27", "Total"], ["Field", 0, 1, 2, 3]],
    }
    plain = {
        "sites": [{"site": name, "holding_cost": 1, "backorder_cost": 50} for name in ("Hub", "Field")],
        "routes": [{"kind": "supply", "origin": "Hub", "destination": "Field", "lead_time": 1, "unit_cost": 5}],
        "stock": [{"site": "Hub", "healthy": 3}],
        "demand": [{"site": "Field", "bucket": at, "demand": at - 1} for at in (1, 2, 3)],
    }
    read = cat.read(save.as_xlsx(tmp_path / "a", sheets))
    assert save.by_name(read.whole_model()) == save.by_name(cat.read(plain).whole_model())
