import re

import pytest

import cat
from tests.problems.generic.support import edited, read
from tests.support.alone import optimum

FILES = """NAME          KIOSK
ROWS
 N  COST
 L  SHELF
 L  HAVE
 L  WANT
COLUMNS
    ORDER     COST      1              SHELF     1
    ORDER     HAVE      -1
    SALE      COST      -3             HAVE      1
    SALE      WANT      1
RHS
    SIDE      SHELF     100            WANT      10
ENDATA
|TIME          KIOSK
PERIODS       IMPLICIT
    ORDER     SHELF                    NOW
    SALE      HAVE                     THEN
ENDATA
|STOCH         KIOSK
SCENARIOS     DISCRETE
 SC DULL      ROOT      0.5            THEN
    SIDE      WANT      12
 SC FINE      ROOT      0.5            THEN
    SIDE      WANT      20
ENDATA
"""
"""She orders 20 at 1, and sells 16 on average at 3."""
PERIODS = FILES[FILES.index("PERIODS") : FILES.index("ENDATA\n|STOCH")]
EXPLICIT = "PERIODS EXPLICIT\n NOW\n THEN\nROWS\n SHELF NOW\n HAVE THEN\n WANT THEN\nCOLUMNS\n ORDER NOW\n SALE THEN\n"
SCENARIOS = FILES[FILES.index("SCENARIOS") :].removesuffix("ENDATA\n")
RANGED = edited(FILES, "WANT      10\n", "WANT      10\nRANGES\n    RHS1      WANT      1\n", "COST      -3", "COST 3")
"""A sale now costs her 3, and she must make as many as the range demands."""


def kiosk(folder, text, says=None):
    for ending, part in zip(("cor", "tim", "sto"), text.split("|"), strict=True):
        (folder / f"kiosk.{ending}").write_text(part)
    return read(folder / "kiosk.cor", says=says)


@pytest.mark.parametrize(
    ("text", "value", "says"),
    [
        (FILES.lower(), -28, None),
        (re.sub("(?m)^ +", "", FILES), -28, None),
        (re.sub("(?m)^ +", "", edited(FILES, "ORDER", "TIME ", "SALE", "NAME")), -28, None),
        (re.sub(" +", "\t", FILES).replace("\n", "\n "), -28, None),
        (edited(FILES, "WANT", "W NT", "SALE", "S LE", "HAVE", "H  E", "DULL", "DU 1", "THEN", "T  2"), -28, None),
        (edited(FILES, "DULL", "DU 1", "THEN", "T  2", "SIDE", "S DE"), -28, None),
        (edited(FILES, "PERIODS       IMPLICIT\n", "", "12", "1.2D1 $ rain", "DULL", "WANT"), -28, None),
        (edited(FILES, PERIODS, EXPLICIT), -28, None),
        (edited(FILES, PERIODS + "ENDATA\n", EXPLICIT), -28, "kiosk.tim, row 11: .*without ENDATA"),
        (edited(FILES, "THEN\nENDATA\n", "THEN\n"), -28, "kiosk.tim, row 4: .*without ENDATA"),
        (FILES.removesuffix("ENDATA\n"), -28, "kiosk.sto, row 6: .*without ENDATA"),
        (
            edited(FILES, " L  HAVE", " N  BAGS\n L  HAVE", "SALE      HAVE ", "SALE BAGS", "12", "12 BAGS 1"),
            -28,
            "BAGS",
        ),
        (edited(FILES, "12", "12 SHELF 100\n ORDER SHELF 1\n LO B ORDER 0"), -28, None),
        (edited(FILES, "12", "12 SHELF 15", "20", "20 SHELF 15"), -25.5, 'row 4: row "SHELF" is in the first stage'),
        (edited(FILES, "12", "12\n ORDER SHELF 10", "20", "20\n ORDER SHELF 10"), -20, "We take theirs"),
        (edited(FILES, "20", "1e30"), -68, None),
        (edited(FILES, "12", "12\n UP SALE 2"), -13, None),
        (edited(FILES, "12", "12\n SALE COST 1e30"), -10, 'row 5: the cost of "SALE"'),
        (edited(RANGED, "SIDE      WANT      12", "RHS1 WANT 6", "WANT      20", "WANT 20\n RHS1 WANT 12"), 26, None),
        (edited(RANGED, SCENARIOS, "INDEP DISCRETE ADD\n RHS1 WANT 1 0.5\n RHS1 WANT 3 0.5\n"), 29, None),
    ],
    ids=range(20),
)
def test_what_the_three_files_mean(tmp_path, text, value, says):
    assert optimum(kiosk(tmp_path, text, says), "mip") == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES[: FILES.rindex("    SIDE")], "kiosk.sto, row 5: .*cut off"),
        (FILES.removesuffix("0\nENDATA\n"), "kiosk.sto, row 6: .*cut off"),
        (edited(FILES, SCENARIOS + "ENDATA\n", "INDEP DISCRETE\n SIDE WANT 1 1\n"), "kiosk.sto, row 3: .*cut off"),
        (edited(FILES, "ENDATA\n|TIME", "|TIME"), "kiosk.cor, row 13: .*cut off"),
        (edited(FILES, PERIODS + "ENDATA\n", EXPLICIT.removesuffix(" SALE THEN\n")), "kiosk.tim, row 10: .*cut off"),
        (edited(FILES, "THEN\nENDATA\n", "THEN\n", "0.5            THEN", "0.5 LAST"), 'lacks the period "LAST"'),
        (edited(FILES, "12", "12 SHELF 15"), 'row 4: row "SHELF" is in the first stage'),
        (edited(RANGED, SCENARIOS, "INDEP DISCRETE\n RHS1 WANT 1 1\n SIDE WANT 3 1\n"), "range and right-hand side"),
    ],
    ids=range(8),
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(cat.InputError, match=message):
        kiosk(tmp_path, text)
