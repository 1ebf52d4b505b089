import random
import re
from contextlib import suppress
from math import inf

import pytest

import cat
from tests.problems.generic.support import best, content, edited, read
from tests.support.damage import mangled

MILL = """NAME          MILL
ROWS
 N  PRICE
 G  FLOUR
 L  SILO
COLUMNS
    RYE       PRICE     1              FLOUR     1
    RYE       SILO      1
    OATS      PRICE     4              FLOUR     1
RHS
    B         FLOUR     8              SILO      5
BOUNDS
 UP LIMIT     OATS      20
ENDATA
"""
"""5 of rye at 1 and 3 of oats at 4 cost 17. The most that can be spent is 85."""
OATS = "    OATS      PRICE     4              FLOUR     1\n"
BOUND = " UP LIMIT     OATS      20\n"


@pytest.fixture
def mill(tmp_path):
    return lambda *changes, says=None: read(tmp_path / "mill.mps", edited(MILL, *changes), says)


@pytest.mark.parametrize(
    "text",
    [
        MILL.lower(),
        re.sub(" +", "\t", MILL),
        re.sub("(?m)^ +", "", MILL),
        re.sub("(?m)^", "  ", MILL),
        re.sub("(?m)^ +", "", edited(MILL, "RYE ", "NAME", "OATS", "RHS ", " B  ", " RHS", "SILO", "ENDATA")),
        MILL.replace("\n", "\r\n"),
        edited(MILL, "RYE   ", "BOUNDS", "OATS", "ROWS", "SILO  ", "MARKER", "L  SILO", "L  MARKER"),
        edited(MILL, "RYE ", "R E ", "OATS", "O  S", "FLOUR", "FLO 1", "LIMIT", "LIM T", " B  ", " B 2"),
        edited(MILL, "RYE ", "É E ", "FLOUR", "FLO É"),
        edited(MILL, "RYE ", "R\N{NO-BREAK SPACE}E"),
        edited(MILL, "RYE       SILO", "          SILO"),
        edited(MILL, " B  ", "    ", "LIMIT", "     "),
        edited(MILL, "8  ", ".8D1", "20", "2d+1"),
        edited(MILL, "SILO      1", "SILO 1 $ by weight", "L  SILO", "L SILO $ one", "20", "20 $ at most\n  * really"),
        edited(MILL, "RYE ", "$RYE", "SILO", "$ILO"),
        edited(MILL, "RHS\n", "RHS B\n", "ENDATA", "SOS\nQUADOBJ\n RYE RYE 0\nENDATA"),
        edited(MILL, "L  SILO", "LAZYCONS\n L  SILO", " LAZYCONS", "LAZYCONS"),
    ],
    ids=range(17),
)
def test_each_layout_gives_the_same_model(tmp_path, mill, text):
    assert content(read(tmp_path / "other.mps", text).model) == content(mill().model)


@pytest.mark.parametrize(
    "head", ["OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "objsense\nmaximise\n", "OBJSENS\n Max\n", "MAX\n"]
)
def test_the_sense(mill, head):
    assert best(mill("ROWS", head + "ROWS")) == best(mill("NAME ", head + "NAME ")) == 85


def test_the_comment_of_pulp_yields_to_objsense(mill):
    assert best(mill("NAME", "*SENSE:Maximize\nNAME", says=r"mill.mps, row 1: we maximise")) == 85
    assert best(mill("NAME", "*SENSE:Minimize\nNAME")) == 17
    assert best(mill("NAME", "*SENSE:Maximize\nOBJSENSE MIN\nNAME", says="We minimise")) == 17


@pytest.mark.parametrize(
    ("changes", "value", "says"),
    [
        (("ROWS\n", "OBJNAME\n PRICE\nROWS\n N  BAGS\n"), 17, None),
        (("ROWS\n", "OBJNAME PRICE\nROWS\n N  BAGS\n"), 17, None),
        ((" G ", " N  BAGS\n G ", "SILO      1", "SILO 1 BAGS 9"), 17, 'row 4: .*"PRICE", is the objective'),
        (("BOUNDS", " B PRICE 3\nBOUNDS"), 14, "row 12: .*constant -3"),
        (("BOUNDS", " WET FLOUR 9\nBOUNDS"), 17, 'row 12: .*first, "B", .* "WET"'),
        ((BOUND, BOUND + " UP DRY RYE 1\n"), 17, 'row 14: .*"DRY"'),
        (("RHS\n", "RANGES\n R FLOUR 1\n S SILO 1\nRHS\n", "PRICE     4", "PRICE -4"), -36, '"S"'),
        ((OATS, OATS + " RYE PRICE 1\n"), 22, r'(?s)row 10: .*"RYE" are apart.*"RYE" is in the objective twice'),
        (("RYE       SILO      1", "RYE SILO 1 SILO 4"), 29, 'row 8: "RYE" is in row "SILO" twice'),
        ((OATS, OATS + " SPELT PRICE 1e30 FLOUR 1\n"), 17, 'row 10: the cost of "SPELT"'),
        (("SILO      5", "SILO 1e20"), 8, None),
        ((BOUND, BOUND + " UP LIMIT SPELT 1\n"), 17, 'row 14: "SPELT" is not in COLUMNS'),
        (("L  SILO", "USERCUTS\n L  SILO", " USERCUTS", "USERCUTS"), 17, "row 6: we read user cuts"),
    ],
    ids=range(13),
)
def test_where_readers_disagree_we_say_how_we_read_it(mill, changes, value, says):
    assert best(mill(*changes, says=says)) == value


@pytest.mark.parametrize(
    ("kind", "size", "limits"),
    [
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("L", -2, (3, 5)),
        ("G", -2, (5, 7)),
        ("L", 0, (5, 5)),
        ("E", 1e30, (5, inf)),
    ],
)
def test_ranges(mill, kind, size, limits):
    model = mill("L  SILO", f"{kind} SILO", "RHS\n", f"RANGES\n SILO {size}\nRHS\n").model
    assert (model.row_lower[1], model.row_upper[1]) == limits


@pytest.mark.parametrize(
    ("is_marked", "bounds", "limits", "says"),
    [
        (False, "UP S OATS -2", (-inf, -2, False), 'row 13: "OATS" has a negative upper bound'),
        (False, "UP S OATS -2,LO S OATS -4", (-4, -2, False), None),
        (False, "UP S OATS 0", (0, 0, False), None),
        (False, "MI S OATS", (-inf, inf, False), "has MI and no upper"),
        (False, "MI OATS,UP OATS 3", (-inf, 3, False), None),
        (False, "FR S OATS 0", (-inf, inf, False), None),
        (False, "FX S OATS 2.5", (2.5, 2.5, False), None),
        (False, "LO S OATS -1e30,UP S OATS Infinity", (-inf, inf, False), None),
        (False, "BV OATS 1", (0, 1, True), None),
        (False, "BV S OATS $yes", (0, 1, True), None),
        (False, "FX S OATS 1,BV S OATS", (1, 1, True), "binary, and has other bounds"),
        (False, "LI S OATS -3,UI S OATS 1e20", (-3, inf, True), None),
        (False, "UP S OATS 3,UP S OATS 4", (0, 4, False), "row 14: .*the later one"),
        (True, "UP S RYE 9", (0, 1, True), 'row 10: the integer column "OATS" has no bounds'),
        (True, "PL S OATS", (0, inf, True), None),
        (True, "LO S OATS 2", (2, inf, True), None),
    ],
)
def test_bounds(mill, is_marked, bounds, limits, says):
    column = f" M 'MARKER' 'INTORG'\n{OATS} M 'MARKER' 'INTEND'\n" if is_marked else OATS
    model = mill(OATS, column, BOUND, "".join(f" {one}\n" for one in bounds.split(",")), says=says).model
    assert (model.lower[1], model.upper[1], model.integer[1]) == limits


def test_every_entry_is_kept_as_written(mill):
    model = mill("SILO      1", "SILO 1e-13", "4              FLOUR     1", "4 FLOUR 1e16").model
    assert model.matrix.toarray().tolist() == [[1, 1e16], [1e-13, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("ENDATA", "SOS\n S1 SOS a 1\n RYE 1\nENDATA"), "row 14: SOS"),
        ((OATS, " S1 a 'MARKER' 'SOSORG'\n" + OATS), "row 9: SOS"),
        (("ENDATA", "INDICATORS\n IF SILO OATS 1\nENDATA"), "row 14: .*indicator"),
        (("ENDATA", "QCMATRIX SILO\n RYE RYE 1\nENDATA"), "row 14: .*quadratic"),
        (("ENDATA", "ENDATA\nNAME MILL\nQMATRIX\n RYE RYE 1\nENDATA"), "row 16: .*quadratic"),
        (("BOUNDS", "EXTRAS\nBOUNDS"), 'row 12: "EXTRAS" is not a section'),
        ((" L ", " G  FLOUR\n L "), 'row 5: there is a row "FLOUR" already'),
        (("ROWS", "OBJNAME SILO\nROWS"), 'row 2: OBJNAME names "SILO"'),
        (("ROWS", "OBJSENSE UP\nROWS"), "row 2: .*MAX or MIN"),
        (("SILO      1", "SILO"), "row 8: expected"),
        (("SILO      1", "SILO 1_0"), 'row 8: "1_0" is not a number'),
        (("SILO      1", "SILO nan"), "row 8: .*not a finite number"),
        (("SILO      1", "SOLO 1"), 'row 8: there is no row "SOLO". Did you mean "SILO"'),
        (("OATS      20", "OATS"), "row 13: expected"),
        ((BOUND, " LO LIMIT OATS 1e30\n"), 'row 13: no value fits the limits of "OATS"'),
        (("PRICE     4", "PRICE -1e30"), 'row 9: the cost of "OATS"'),
    ],
    ids=range(16),
)
def test_bad_files(mill, changes, message):
    with pytest.raises(cat.InputError, match=message):
        mill(*changes)


@pytest.mark.filterwarnings("ignore::cat.InputWarning")
def test_no_damaged_file_ends_in_a_traceback(tmp_path):
    rng, path = random.Random(0), tmp_path / "mill.mps"
    for _ in range(500):
        path.write_bytes(mangled(MILL.encode(), rng))
        with suppress(cat.InputError):
            cat.read(path)
