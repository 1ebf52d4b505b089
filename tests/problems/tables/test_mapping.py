"""Each part of the mapping format, and each way to get it wrong."""

import zipfile

import pytest

import cat
from cat.problems.tables.sources import delimited
from tests.support.sheets import as_xlsx, files, optimum

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")

SITES = {"from": "sites.csv", "to": "sites", "columns": {name: name for name in ("site", "capacity", "fixed_cost")}}
CUSTOMERS = {"from": "customers.csv", "to": "customers", "columns": {"customer": "customer", "demand": "demand"}}
LANES = {"from": "lanes.csv", "to": "lanes", "columns": {name: name for name in ("origin", "destination", "unit_cost")}}
ORDERS = {"from": "orders.csv", "to": "demand", "columns": {"customer": "To", "demand": "Qty"}, "sum": True}


def rows(source, name, *tables, **settings):
    return cat.read(source, mapping={"table": list(tables), "settings": settings}).input_tables[name].rows()


def test_only_what_it_names_is_read(three_files):
    (three_files / "demand.csv").write_bytes(b'\0"broken')
    (three_files / "junk.xlsx").write_text("no workbook")
    files(three_files, sites="site,unit_cost,capacity,fixed_cost,x,x\nNorth,dear,70,100,,\nSouth,-1,120,80,,\n")
    assert optimum(three_files, mapping={"table": [SITES, CUSTOMERS, LANES]}) == 320


def test_runs_of_spaces_a_range_and_letters(three_files):
    files(three_files, depots_txt="  id    size  rent\n  North   70   100\n\n  South  120    80\n")
    blocks = [
        [],
        [None, "Old", 1],
        [None, None, "Units"],
        [None, "Austin", 60],
        [None, "Dallas", 40],
        [None, "Waco", 9],
    ]
    costs = [["any text", "Austin", "Dallas"], ["North", 1, 4], ["South", 3, 2]]
    as_xlsx(three_files / "book", {"Sales": blocks, "Costs": [[], *([None, None, *row] for row in costs)]})
    matrix = {"rows": "origin", "columns": "destination", "cells": "unit_cost"}
    tables = [
        {"from": "depots.txt", "to": "sites", "columns": {"site": "id", "capacity": "size", "fixed_cost": "rent"}},
        {
            "from": "book.xlsx:Sales",
            "to": "customers",
            "range": "B3:C5",
            "columns": {"customer": "B", "demand": "Units"},
        },
        {"from": "Costs", "to": "lanes", "range": "C2:E4", "matrix": matrix, "scale": {"unit_cost": 2}},
    ]
    assert optimum(three_files, mapping={"table": tables}) == 180 + 2 * 140


def test_feeds_are_joined_by_their_keys_and_may_add(three_files):
    files(three_files, extra="Name,Rent,Handling\nSOUTH,5,1\nNorth,,2\n")
    extra = {
        "from": "extra.csv",
        "to": "sites",
        "columns": {"site": "Name", "fixed_cost": "Rent", "unit_cost": "Handling"},
    }
    assert rows(three_files, "sites", SITES, CUSTOMERS, LANES, extra | {"add": True}) == [
        {"site": "North", "capacity": 70, "fixed_cost": 100, "unit_cost": 2},
        {"site": "South", "capacity": 120, "fixed_cost": 85, "unit_cost": 1},
    ]
    with pytest.raises(
        cat.InputError, match=r'extra.csv, row 2, column "Rent": .*"5", but sites.csv, row 3 .*add = true'
    ):
        rows(three_files, "sites", SITES, CUSTOMERS, LANES, extra)


@pytest.mark.parametrize(
    ("where", "austin"),
    [
        ({}, 13),
        ({"Qty": {"above": 0}}, 15),
        ({"Year": 2026}, 8),
        ({"Land": ["NA", "MX"]}, 5),
        ({"Land": {"not": "US"}}, 5),
    ],
)
def test_where_comes_before_sum_and_demand_names_the_customers(three_files, where, austin):
    files(
        three_files,
        orders="To,Year,Land,Qty\nAustin,2026,US,10\nDallas,2026,MX,1\naustin,2025,NA,5\nAustin,2026,US,-2\n",
    )
    found = rows(three_files, "demand", SITES, LANES, ORDERS | {"where": where})
    assert {row["customer"].title(): row["demand"] for row in found} == {"Austin": austin, "Dallas": 1}


def test_constants_alone_are_a_row_and_a_blank_site_is_every_site(three_files):
    large = {"to": "platforms", "constants": {"platform": "large", "capacity": 100, "fixed_cost": 50}}
    assert optimum(three_files, mapping={"table": [SITES, CUSTOMERS, LANES, large]}) == 2 * 50 + 140


def test_a_whole_number_is_its_digits_and_a_constant_fills_a_key(tmp_path):
    sheets = {"a": [["id", "rent", "need"], [1.0, 5, 10], ["2", 50, 10]], "b": [[None, 1, 2.0], ["1", 0, 3], [2, 3, 0]]}
    matrix = {"rows": "origin", "columns": "destination", "cells": "unit_cost"}
    tables = [
        {"from": "a", "to": "sites", "columns": {"site": "id", "fixed_cost": "rent"}},
        {"from": "a", "to": "customers", "columns": {"customer": "id", "demand": "need"}},
        {"from": "b", "to": "lanes", "matrix": matrix, "constants": {"to_activity": "demand"}},
    ]
    assert optimum(as_xlsx(tmp_path / "a", sheets), mapping={"table": tables}) == 5 + 30


def test_its_settings_come_before_the_table_and_after_the_command_line(three_files):
    files(three_files, settings="key,value\nmax_sites,2\n", mapping_toml="[settings]\nmax_sites = 1\n")
    assert (optimum(three_files), optimum(three_files, settings={"max_sites": 2})) == (340, 320)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"to": "site"}, r'\[\[table\]\] 1: there is no table "site". Did you mean "sites"'),
        ({"colums": {}}, 'no key "colums". Did you mean "columns"'),
        ({"columns": {"site": "site", "capcity": "capacity"}}, 'Did you mean "capacity"'),
        ({"columns": {"site": "Sight"}}, 'in sites.csv, there is no column "Sight"'),
        ({"columns": {"site": "A"}}, 'there is no column "A"'),
        ({"from": "site.csv"}, 'no file or sheet "site.csv". Did you mean "sites.csv"'),
        ({"from": "../network/sites.csv"}, "outside the input's folder"),
        ({"from": "/etc/passwd"}, "outside the input's folder"),
        ({"from": "link.csv"}, "a link to a file outside"),
        ({"range": "B4-F20"}, "not a block of cells"),
        ({"scale": {"fixed_cost": "2 * 500"}}, "scale = .* cannot be used"),
        ({"scale": {"unit_cost": 2}}, "`scale` has unit_cost, which is not read"),
        ({"where": {"site": {"above": 0}}}, 'row 2, column "site": `where` compares'),
        ({"constants": {"type": "plnt"}}, 'Did you mean "plant"'),
        ({"sum": "yes"}, "sum = true"),
    ],
)
def test_a_fault_of_the_mapping_is_named(three_files, change, message):
    (outside := three_files.parent / "outside.csv").write_text("site\nA\n")
    (three_files / "link.csv").symlink_to(outside)
    with pytest.raises(cat.InputError, match=message):
        rows(three_files, "sites", SITES | change, CUSTOMERS, LANES)


def test_a_bad_cell_is_named_as_its_author_knows_it(three_files):
    files(
        three_files,
        orders="To,Qty\nAustin,1\nAustin,many\n,4\n",
        freight="Costs\n,Austin,Dalas\nNorth,1,4\nSouth,3e30,2\n",
    )
    with pytest.raises(cat.InputError, match=r'orders.csv, row 4, column "To": this line has no customer'):
        rows(three_files, "demand", SITES, LANES, ORDERS)
    with pytest.raises(cat.InputError, match=r'orders.csv, row 3, column "Qty": "many" is not a number'):
        rows(three_files, "demand", SITES, LANES, ORDERS | {"where": {"To": {"not": ""}}})
    matrix = {"rows": "origin", "columns": "destination", "cells": "unit_cost"}
    with pytest.raises(cat.InputError) as raised:
        rows(three_files, "lanes", SITES, CUSTOMERS, {"from": "freight.csv", "to": "lanes", "matrix": matrix})
    assert [(fault.row, fault.column) for fault in raised.value.faults] == [(4, "Austin"), (2, "Dalas")]


def test_a_zip_file_keeps_to_itself_and_to_the_limit(three_files, tmp_path, monkeypatch):
    def zipped(name, *others):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in three_files.iterdir():
                archive.write(file, file.name)
            for member, content in others:
                archive.writestr(member, content)
        return tmp_path / name

    assert optimum(zipped("a.zip", ("mapping.toml", "[settings]\nmax_sites = 1"))) == 340
    with pytest.raises(cat.InputError, match="leads outside the zip file"):
        cat.read(zipped("b.zip", ("../demand.csv", "customer")))
    monkeypatch.setattr("cat.problems.size_limits.FILE_BYTES", 100_000)
    with pytest.raises(cat.InputError, match="unpacks to 1,000,"):
        cat.read(zipped("c.zip", ("products.csv", " " * 10**6)))


@pytest.mark.parametrize("fast_from", [0, 10**9])
def test_large_and_small_files_are_split_alike(three_files, monkeypatch, fast_from):
    monkeypatch.setattr(delimited, "FAST_FROM_CHARACTERS", fast_from)
    lines = 'Orders\r\n\r\nTo,Note,Qty\r\nAustin,"a, ""b""\r\nc",50\r\n'
    lines += ",,\r\nDallas,,40\r\n Austin ,x,10\r\nTotal,,100\r\n\r\n* net\r\n"
    (three_files / "orders.csv").write_bytes(lines.encode())
    assert rows(three_files, "demand", SITES, LANES, ORDERS) == [
        {"customer": "Austin", "demand": 60},
        {"customer": "Dallas", "demand": 40},
    ]
    (three_files / "orders.csv").write_bytes(lines.replace("Dallas,,40", "Dallas,,1,040").encode())
    with pytest.raises(cat.InputError, match="row 6: this row has more cells than the header"):
        rows(three_files, "demand", SITES, LANES, ORDERS)


@pytest.mark.parametrize(
    "text",
    [
        "       Austin  Dallas\nNorth       1\nSouth       3       2\n",
        "Austin Dallas\nNorth 1 4\nSouth 3 2\n",
        "from Austin Dallas\nNorth 1 -\nSouth 3 2\n",
    ],
)
def test_a_text_matrix_may_lack_its_corner_or_a_cell(three_files, text):
    matrix = {
        "from": "f.txt",
        "to": "lanes",
        "matrix": {"rows": "origin", "columns": "destination", "cells": "unit_cost"},
    }
    customers = {"from": "customers.csv", "to": "customers", "columns": {"customer": "customer", "demand": "demand"}}
    found = rows(files(three_files, f_txt=text), "lanes", SITES, customers, matrix)
    costs = {(row["origin"], row["destination"]): row["unit_cost"] for row in found}
    assert costs.items() >= {("North", "Austin"): 1, ("South", "Austin"): 3, ("South", "Dallas"): 2}.items()


def test_a_short_row_of_a_text_file_is_not_moved_left(three_files):
    feed = {"from": "s.txt", "to": "sites", "columns": {"site": "Site", "capacity": "Cap", "fixed_cost": "Rent"}}
    with pytest.raises(cat.InputError, match="row 3: this row has fewer cells"):
        rows(files(three_files, s_txt="Site Cap Rent\nNorth 70 100\nSouth 80\n"), "sites", feed)
