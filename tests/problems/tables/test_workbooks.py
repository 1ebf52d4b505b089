import datetime
import json
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import cat
from cat.inputs.kinds import KINDS
from cat.inputs.writing import generate, write
from cat.problems import size_limits
from cat.problems.tables.table import Table
from cat.problems.tables.workbook_writer import WorkbookWriter
from tests.support.bench import exact
from tests.support.damage import mangled

SHEETS = {
    "sites": [["site", "capacity", "fixed_cost"], ["North", 70, 100], ["South", 120, 80]],
    "customers": [["customer", "demand"], ["Austin", 60], ["Dallas", 40]],
    "lanes": [
        ["origin", "destination", "unit_cost"],
        *(["North", "Austin", 1], ["North", "Dallas", 4], ["South", "Austin", 3], ["South", "Dallas", 2]),
    ],
}


def saved(path, sheets=SHEETS, change=lambda book: None):
    """By another library than the one that we write with."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def rows_by_table(problem):
    return {name: table.rows() for name, table in problem.input_tables.items() if len(table)}


@pytest.mark.parametrize(
    ("kind", "size"), [("network-design", "small"), ("closed-loop", "small"), ("spare-parts", "small")]
)
def test_folder_workbook_and_json_lose_nothing_and_the_template_explains_each_column(tmp_path, kind, size):
    problem = first = generate(kind, size, 0, {})
    for name in ("a.xlsx", "b", "c.xlsx", "d.json"):
        write(problem, tmp_path / name, template=name == "a.xlsx")
        problem = cat.read(tmp_path / name)
        assert rows_by_table(problem) == rows_by_table(first)
    sheets = [sheet for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") if sheet.title != "guide"]
    assert "cases" in [sheet.title for sheet in sheets]
    assert all(cell.comment.text for sheet in sheets for cell in sheet[1])


def test_hard_names_and_numbers_survive_and_stay_text(tmp_path):
    names = ["=1+1", "007", "NA", "<r>x</r>", "''=x", "http://example.org", "Zürich _x0041_", "1e3", "@a", "TRUE"]
    tables = {
        "sites": [
            {"site": name, "fixed_cost": 0.1 + 0.2 * (at + 1), "capacity": "unlimited"} for at, name in enumerate(names)
        ],
        "customers": [{"customer": "C", "demand": 1 / 3}],
        "lanes": [{"origin": name, "destination": "C", "unit_cost": 1e-9} for name in names],
    }
    write(problem := cat.read(tables), tmp_path / "a.xlsx")
    assert rows_by_table(cat.read(tmp_path / "a.xlsx")) == rows_by_table(problem)
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["sites"].iter_rows()]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def merge_origins(book):
    book["lanes"].merge_cells("A2:A3")


FORMS = {
    "titles and spaces": {
        " Sites ": [
            ["Our sites"],
            [],
            [None, "Site ", "CAPACITY", "Fixed Cost"],
            [None, "North ", 70, 100],
            [],
            [None, " South", 120, 80],
        ]
    },
    "numbers as text": {
        "sites": [["site", "capacity", "fixed_cost"], ["North", "70,0", "€ 100,00"], ["South", "1.200,0", "8000%"]]
    },
    "yes and no": {
        "sites": [["site", "capacity", "fixed_cost", "in_place"], ["North", 70, 100, True], ["South", 120, 80, "No"]]
    },
}


@pytest.mark.parametrize("form", [*FORMS, "merged cells"])
def test_a_workbook_as_people_save_it_gives_the_same_plan(tmp_path, form):
    sheets = SHEETS if form not in FORMS else {name: SHEETS[name] for name in ("customers", "lanes")} | FORMS[form]
    assert exact(cat.read(saved(tmp_path / "a.xlsx", sheets, merge_origins))).cost == 320


def test_dates_and_numbers_may_be_cells_of_their_own_type(tmp_path):
    sheets = {
        "sites": [["site", "backorder_cost"], [7, 1]],
        "routes": [["kind", "origin"], ["repair", 7]],
        "demand": [["site", "bucket", "demand"], [7.0, datetime.datetime(2027, 1, 30), 1], ["7", "2 Feb 2027", 1]],
    }
    catalogue = cat.read(saved(tmp_path / "a.xlsx", sheets)).catalogue
    assert (catalogue.sites, catalogue.calendar.labels[::3]) == (["7"], ["2027-01-30", "2027-02-02"])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("#N/A", "shows an error"),
        ("=60+10", "no saved value"),
        ("1,234", "decimals or thousands"),
        (datetime.date(2027, 1, 1), "not a number"),
    ],
)
def test_a_cell_that_cannot_be_read_is_never_taken_for_a_blank(tmp_path, value, cause):
    path = saved(tmp_path / "a.xlsx", change=lambda book: book["sites"].cell(2, 2, value))
    with pytest.raises(cat.InputError, match=f'a.xlsx, sheet "sites", row 2, column "capacity": .*{cause}'):
        cat.read(path)


def test_extra_sheets_and_columns_are_named_in_warnings(tmp_path):
    path = saved(
        tmp_path / "a.xlsx", SHEETS | {"Setings": [["key"]]}, lambda book: book["sites"].cell(1, 4, "Unit cots")
    )
    with pytest.warns(cat.InputWarning) as warned:
        cat.read(path)
    assert [str(one.message).split(". ")[-1] for one in warned] == [
        'Did you mean "unit_cost"?',
        'Did you mean "settings"?',
    ]


def test_input_past_the_limits_is_refused(tmp_path, three_files, monkeypatch):
    (tmp_path / "deep.json").write_text("[" * 1_000_000)
    with pytest.raises(cat.InputError, match="nested far deeper"):
        cat.read(tmp_path / "deep.json")
    places = [{"latitude": 1, "longitude": 1}] * 10_000
    wide = {
        "sites": [place | {"site": f"S{at}"} for at, place in enumerate(places)],
        "customers": [place | {"customer": f"C{at}", "demand": 1} for at, place in enumerate(places)],
    }
    with pytest.raises(cat.InputError, match="expands to 100,000,000 combinations"):
        cat.read(wide, settings={"rate_per_km": 1})
    monkeypatch.setattr(size_limits, "WORKBOOK_BYTES", 1000)
    monkeypatch.setattr(size_limits, "TABLE_ROWS", 4)
    with pytest.raises(cat.InputError, match="unpacks to"):
        cat.read(saved(tmp_path / "a.xlsx"))
    with pytest.raises(cat.InputError, match=r"lanes\.csv: this has 5 rows"):
        cat.read(three_files)


@pytest.mark.filterwarnings("ignore::cat.InputWarning")
@pytest.mark.slow
def test_no_damaged_workbook_ends_in_a_traceback(tmp_path):
    with zipfile.ZipFile(saved(tmp_path / "a.xlsx")) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    rng, read = random.Random(0), 0
    for _ in range(200):
        victim = rng.choice([name for name in parts if "theme" not in name])
        with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mangled(data, rng) if name == victim else data)
        with suppress(cat.InputError):
            read += cat.read(tmp_path / "b.xlsx").model.width > 0
    assert 0 < read < 200


@pytest.mark.filterwarnings("ignore::cat.InputWarning")
@pytest.mark.parametrize("kind", ["network-design", "closed-loop", "spare-parts"])
@pytest.mark.parametrize("name", ["tables", "tables.json"])
@pytest.mark.slow
def test_no_damaged_table_ends_in_a_traceback(tmp_path, kind, name):
    write(generate(kind, "small", 0, {}), path := tmp_path / name)
    rng, read = random.Random(0), 0
    for _ in range(60):
        clean = (file := rng.choice(sorted(path.iterdir())) if path.is_dir() else path).read_bytes()
        file.write_bytes(mangled(clean, rng))
        with suppress(cat.InputError):
            read += bool(cat.read(path).describe())
        file.write_bytes(clean)
    assert 0 < read < 60


def test_faults_of_all_kinds_are_reported_at_once_and_none_that_only_follows(tmp_path):
    tables = {
        "sites": [{"site": "North", "capacity": -5}, {"site": "South", "fixed_cost": "inf"}, {"site": "South"}],
        "customers": [
            {"customer": "Austin", "product": "A", "demand": 60, "min_demand": 70, "price": 1},
            {"customer": "Dallas", "product": "A", "demand": 40, "min_demand": 40},
            {"customer": "Waco", "product": "A", "demand": 10, "min_demand": 10},
        ],
        "products": [{"product": "A"}, {"product": "B"}],
        "bill_of_materials": [{"product": one, "component": other, "quantity": 1} for one, other in ("AB", "BA")],
        "lanes": [{"origin": "North", "destination": name, "unit_cost": 1} for name in ("Austin", "Dalas")],
    }
    (path := tmp_path / "a.json").write_text(json.dumps(tables))
    with pytest.raises(cat.InputError) as raised:
        cat.read(path)
    found = {
        (fault.file.split('"')[1], fault.column, " ".join(fault.cause.split()[1:5])) for fault in raised.value.faults
    }
    assert found == {
        ("sites", "capacity", "is negative; it must"),
        ("sites", "fixed_cost", "is not a finite"),
        ("sites", "site", "2 has the same"),
        ("lanes", "destination", "is no site or"),
        ("bill_of_materials", "component", "product cannot go into"),
        ("customers", "min_demand", "is more than the"),
        ("customers", "min_demand", "demand must be met,"),
    }
    assert [fault.row for fault in raised.value.faults if "no lane" in fault.cause] == [3]
    assert 'Did you mean "Dallas"?' in str(raised.value)


def test_odd_names_and_exact_numbers_are_written_as_they_are(tmp_path):
    names = ["=1+1", "a & <b>", "<r>x</r>", "_x0041_", "007", "Zürich", "http://example.com", "]]>"]
    demands = [0.1 + 0.2, 1e-7, 1e18, 3, 1 / 3, 5, 6, 7]
    table = Table.from_rows(
        next(one for one in KINDS["network-design"]().schemas if one.table == "customers"),
        [{"customer": name, "demand": demand} for name, demand in zip(names, demands, strict=True)],
        "customers",
    )
    book = WorkbookWriter()
    book.add_text("first", [["A title"]], [10])
    book.add_table(table)
    (path := tmp_path / "odd.xlsx").write_bytes(book.finished())
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("customers").to_python()
    assert rows == [["customer", "demand"], *map(list, zip(names, demands, strict=True))]
    sheet = openpyxl.load_workbook(path, read_only=True)["customers"]
    kinds = {(name.data_type, name.number_format, demand.number_format) for name, demand in sheet.iter_rows(min_row=2)}
    assert (kinds, sheet.max_row) == ({("s", "@", "#,##0.00##")}, 9)
