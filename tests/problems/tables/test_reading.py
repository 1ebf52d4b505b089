"""Files as people save them."""

import csv
import json
import random
import warnings

import pytest

import cat
from cat.problems.network_design.core_tables import Site
from cat.problems.tables.csv_files import read_csv, write_folder
from cat.problems.tables.table import Table

CLEAN = "site,capacity,fixed_cost,in_place\nZürich,1200,1234.5,yes\n007,,0.25,no\nNA,30,,\n"
ROWS = [
    {"site": "Zürich", "capacity": 1200, "fixed_cost": 1234.5, "in_place": True},
    {"site": "007", "fixed_cost": 0.25, "in_place": False},
    {"site": "NA", "capacity": 30},
]


def read(tmp_path, content, **options):
    (path := tmp_path / "sites.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_csv(path, Site, **options).rows()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n"
        + CLEAN.replace(",", ";").replace("1234.5", "1.234,50 €").replace("0.25", "25%").replace("1200", "1.200"),
        CLEAN.replace("1234.5", '"$1,234.50"').replace("1200", '"1,200"'),
        CLEAN.replace("1234.5", "1\u00a0234.5").replace("1200", "1.2E+03"),
        CLEAN.replace("site,capacity,fixed_cost,in_place", " Site ,CAPACITY,Fixed Cost,inPlace"),
        "Our sites, 2026\n\n" + CLEAN.replace("\n007", "\n,,,\n\n007") + ",,,\n",
        CLEAN.replace("yes", "TRUE").replace("no", "0").replace("Zürich", " Zu\u0308rich\u00a0"),
        CLEAN.replace("NA,30,,", "NA,30").replace("\n", ",,\n"),
    ],
)
def test_it_reads_as_the_clean_file(tmp_path, content):
    assert read(tmp_path, content) == ROWS


def test_a_code_page_is_assumed_aloud_or_named(tmp_path):
    with pytest.warns(cat.InputWarning, match="Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252")) == ROWS
    assert read(tmp_path, "site\nŁódź\n".encode("cp1250"), code_page="cp1250") == [{"site": "Łódź"}]


def test_an_extra_column_gets_a_warning(tmp_path):
    with pytest.warns(cat.InputWarning, match='"capcity" is not used. Did you mean "capacity"'):
        assert read(tmp_path, "site,capcity\nA,1\n") == [{"site": "A"}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "site\tcapacity\nA\t1,234\n",
            'row 2, column "capacity": the comma in "1,234" may mark decimals or thousands',
        ),
        ("site;capacity\nA;1.5\nB;2,5\n", 'row 3, column "capacity": "2,5" has a decimal comma'),
        ("site,capacity\n\nA,1,5\n", "row 3: this row has more cells than the header"),
        ("site,capacity\nA,1_0\n", '"1_0" is not a number'),
        ("site,capacity\nA,nan\n", '"nan" is not a number'),
        ("site,capacity\nA,#N/A\n", '"#N/A" is not a number'),
        ("site,in_place\nA,perhaps\n", "neither yes nor no"),
        ("site,Site\nA,B\n", "this column is there twice"),
        ("capacity\n5\n", 'column "site": this column is missing'),
        ("A,5\nB,6\n", "no header row"),
        ('site,capacity\n"A,5\nB,6\n', "closing quote"),
        (b"PK\x03\x04\x14\x00abcdefgh", "not a text file"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(cat.InputError, match=message):
        read(tmp_path, content)


def test_names_that_look_like_formulas_are_written_inert_and_read_back(tmp_path):
    rows = [{"site": name} for name in ("=1+1", "'=1+1", "-5", "@a", 'a "b", c')]
    write_folder(tmp_path, {"sites": Table.of(Site, site=[row["site"] for row in rows])})
    assert (tmp_path / "sites.csv").read_text().splitlines()[1] == "'=1+1"
    assert read_csv(tmp_path / "sites.csv", Site).rows() == rows


def test_written_cells_are_what_the_csv_module_reads(tmp_path, monkeypatch):
    monkeypatch.setattr("cat.problems.tables.csv_files.ROWS_AT_ONCE", 2)
    names = ["plain", 'a "b"', "c, d", "two\nlines", "cr\rhere", "é;\t"]
    capacities = [1.0, float("nan"), -0.0, 0.1 + 0.2, float("inf"), float("nan")]
    write_folder(tmp_path, {"sites": Table.of(Site, site=names, capacity=capacities)})
    with (tmp_path / "sites.csv").open(newline="", encoding="utf-8") as file:
        columns = list(zip(*csv.reader(file), strict=True))
    assert columns == [("site", *names), ("capacity", "1", "", "0", "0.30000000000000004", "inf", "")]


def test_one_and_true_are_different_names():
    assert Table.from_rows(Site, [{"site": True}, {"site": 1}]).names("site") == ["yes", "1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"sites": [}', "line 1, character 12: this is not valid JSON"),
        ("[]", "expected an object of tables"),
        ('{"sites": {"site": "A"}}', "expected a list of rows"),
        ('{"sites": [{"site": ["A"]}]}', 'row 1, column "site": expected a single value'),
        ('{"sites": [{"site": "A", "site": "B"}]}', 'has "site" twice'),
        ('{"sites": [{"site": "A", "capacity": true}]}', "not a number"),
        ("[" * 100_000, "nested far deeper"),
    ],
    ids=range(7),
)
def test_bad_json_is_refused(tmp_path, text, message):
    (path := tmp_path / "network.json").write_text(text)
    with pytest.raises(cat.InputError, match=message):
        cat.read(path)


@pytest.mark.slow
def test_damaged_tables_are_read_or_refused_but_never_crash(small):
    rng, outcomes = random.Random(0), set()
    clean = json.dumps({name: table.rows() for name, table in small.tables.items()})
    for _ in range(150):
        tables = json.loads(clean)
        for _ in range(rng.randint(1, 2)):
            rows = tables[rng.choice(sorted(tables))]
            if not rows or rng.random() < 0.25:
                del rows[rng.randint(0, 1) :]
                continue
            row, other = rng.choice(rows), rng.choice(rows)
            column = rng.choice(sorted(row))
            row[column] = rng.choice([None, None, 0, 0, -1, 1e13, "unlimited", "x", other.get(column)])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                model = cat.read(tables).model
        except cat.InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert abs(model.matrix.data).max(initial=0) < float("inf")
            assert model.upper.max() < float("inf")
    assert outcomes == {"read", "refused"}


def test_a_trailing_minus_wide_digits_and_a_period_with_a_point(tmp_path):
    (path := tmp_path / "sites.csv").write_text(
        "site,period,closing_cost\nA,2.0,5-\nB,,\uff11\uff12\n", encoding="utf-8"
    )
    assert read_csv(path, Site).rows() == [
        {"site": "A", "period": "2", "closing_cost": -5},
        {"site": "B", "closing_cost": 12},
    ]


def test_a_point_that_only_the_semicolons_make_a_thousands_mark_gets_a_warning(tmp_path):
    (path := tmp_path / "sites.csv").write_text("site;capacity\nA;1.234\n")
    with pytest.warns(cat.InputWarning, match='row 2, column "capacity": the point in "1.234"'):
        assert read_csv(path, Site).rows() == [{"site": "A", "capacity": 1234}]
