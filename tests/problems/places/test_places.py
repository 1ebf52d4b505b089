import pytest

import cat
from cat.problems.places.gazetteer import Address, Gazetteer, UnplacedError


@pytest.fixture(scope="module")
def gazetteer():
    return Gazetteer()


@pytest.mark.parametrize(
    ("address", "point"),
    [
        (("Portland", "ME", "", ""), (43.66, -70.26)),
        (("PORTLAND", "Oregon", "", "USA"), (45.52, -122.68)),
        (("Saint Louis, MO", "", "", ""), (38.63, -90.20)),
        (("New York", "NY", "", ""), (40.71, -74.01)),
        (("Marfa", "TX", "", "United States"), (30.31, -104.02)),
        (("", "", "2108", ""), (42.36, -71.07)),
        (("", "", "75201-1234", "US"), (32.79, -96.80)),
        (("London", "ON", "", ""), (42.98, -81.23)),
        (("München", "Bayern", "80331", "Germany"), (48.14, 11.58)),
        (("Leipzig", "", "04109", ""), (51.34, 12.37)),
        (("Lyon, France", "", "", ""), (45.76, 4.84)),
    ],
)
def test_an_address_is_found(gazetteer, address, point):
    place = gazetteer.find(Address(*address))
    assert (place.latitude, place.longitude) == pytest.approx(point, abs=0.2)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        (("Springfield", "", "", "US"), "several places: Springfield MO US .*Springfield IL US"),
        (("Paris", "", "", ""), "Paris FR .*Paris TX US"),
        (("Dallsa", "TX", "", ""), 'Did you mean "Dallas"'),
        (("Dallas", "Texs", "", "US"), 'Did you mean "Texas"'),
        (("", "", "10115", "DE"), "not of the United States"),
        (("Dallas", "TX", "02108", ""), "is in MA, and not in TX"),
    ],
)
@pytest.mark.slow
def test_an_unclear_address_is_refused(gazetteer, address, message):
    with pytest.raises(UnplacedError, match=message):
        gazetteer.find(Address(*address))


@pytest.mark.slow
def test_an_address_is_a_fault_only_where_a_distance_is_needed():
    tables = {
        "sites": [{"site": "A", "city": "Springfield"}],
        "customers": [{"customer": "B", "demand": 1, "zip": "60601"}],
    }
    with pytest.raises(cat.InputError, match='table "sites", row 1, column "city": "Springfield" fits several'):
        cat.read(tables, settings={"rate_per_km": 1})
    assert cat.read(tables | {"lanes": [{"origin": "A", "destination": "B", "unit_cost": 2}]}).model.width == 2


@pytest.mark.parametrize(
    ("point", "message"),
    [((0, 0), '"Odd" are 0, 0'), ((15.4, 47.1), '"Odd" .* swapped'), ((-47.1, 15.4), "latitude lack a sign")],
)
def test_a_point_that_looks_wrong_is_named(point, message):
    points = {"A": (53.1, 8.8), "B": (45.1, 7.7), "C": (47.2, -1.6), "Odd": point}
    customers = [
        {"customer": name, "demand": 1, "latitude": north, "longitude": east} for name, (north, east) in points.items()
    ]
    with pytest.warns(cat.InputWarning, match=message):
        cat.read(
            {"sites": [{"site": "S", "latitude": 51, "longitude": 9}], "customers": customers},
            settings={"rate_per_km": 1},
        )


@pytest.mark.parametrize(
    "place",
    [{"Location": "Denver, CO"}, {"Lat": "39.74 N", "Long": "104.98 W"}, {"Lat": "39°44'N", "Long": "104°59'05\"W"}],
)
def test_a_place_may_be_written_as_on_a_map(place):
    tables = {"sites": [{"site": "A", "latitude": 40, "longitude": -100}], "Shops": [{"Shop": "B", "Qty": 1} | place]}
    shops = cat.read(tables, settings={"rate_per_km": 1}).input_tables["customers"]
    assert (shops["latitude"][0], shops["longitude"][0]) == pytest.approx((39.74, -104.98), abs=0.01)
