import pytest

import cat
from tests.support.bench import objective_of

# One problem in two formats. Both sites: 180 + 60 x 1 + 40 x 2 = 320.
ORLIB = "2 3\n70 100\n120 80\n60\n60 180\n40\n160 80\n0\n5 5\n"
AVELLA = "2 3\n60 40 0\n70 120\n100 80\n1 4 9\n3 2 9\n"
# Two products. The plant costs 10, the depots 5 and 50, and the first depot takes only 3 of the first product.
TWO_ECHELON = "1 2 1 2\n4 6\n9 9 10\n1 1\n2 2\n3 9 5\n9 9 50\n1\n7\n1\n7\n"


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [(ORLIB, "orlib", 320), (AVELLA, "avella", 320), (TWO_ECHELON, "two-echelon", 65 + 4 + 12 + 3 + 7 + 6)],
)
def test_each_format_is_read_and_recognised(tmp_path, text, name, expected):
    (path := tmp_path / "file.txt").write_text(text)
    assert objective_of(path) == pytest.approx(expected)
    assert (cat.read(path, format=name).model.cost == cat.read(path).model.cost).all()


def test_an_open_capacity_must_be_given(tmp_path):
    (path := tmp_path / "capa.txt").write_text(ORLIB.replace("70 ", "capacity ").replace("120 ", "capacity "))
    assert objective_of(path, capacity=55) == pytest.approx(330)
    with pytest.raises(cat.InputError, match=r"capa.txt, row 2: .*--set capacity"):
        cat.read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ORLIB[:-4], "row 8: the file ends within the customers"),
        (ORLIB + "7\n", "row 10: 1 numbers are left over"),
        (ORLIB.replace("180", "l80"), 'row 5: "l80" is not a finite number'),
        (ORLIB.replace("180", "-180"), 'row 5: "-180" is not a finite number of 0 or more'),
        ("99999999999 99999999999\n1 2\n", "the file ends within the sites"),
        ("", "the file ends within the sizes"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "file.txt").write_text(text)
    with pytest.raises(cat.InputError, match=message):
        cat.read(path, format="orlib")


def test_a_file_that_could_be_either_format_is_not_guessed(tmp_path):
    (path := tmp_path / "file.txt").write_text(" ".join(ORLIB.split()))
    with pytest.raises(cat.InputError, match="--format"):
        cat.read(path)


def test_the_two_echelon_model_has_only_sites_and_lanes(public):
    assert cat.read(public["PSC1-C1-50-5"].path).model.width == 150 + 5 * (50 * 100 + 100 * 200)
