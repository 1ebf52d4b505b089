"""The network that its author meant: types of site, and the readings that get a warning and a setting."""

import warnings

import pytest

import cat
from tests.support.sheets import optimum

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def lanes(column="unit_cost", **values):
    return [
        dict(zip(("origin", "destination"), pair.split("_"), strict=True)) | {column: one}
        for pair, one in values.items()
    ]


def sites(**own):
    return [{"site": name, "type": kind, "unit_cost": cost} for name, (kind, cost) in own.items()]


def doubts(tables, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cat.read(tables, settings=settings)
    return " ".join(str(one.message) for one in caught)


TOWN = [{"customer": "Town", "demand": 10}]


def test_a_warehouse_that_no_lane_reaches_makes_nothing():
    tables = {"sites": sites(P=("Plant", 5), A=("DC", 0), B=("DC", 0)), "customers": TOWN}
    tables["lanes"] = lanes(P_A=1, A_Town=2, B_Town=1)
    assert (optimum(tables), 'No lane brings goods to "B"' in doubts(tables)) == (80, True)


def test_a_plant_makes_goods_and_passes_on_those_of_another():
    tables = {"sites": sites(Far=("plant", 1), Near=("plant", 3)), "customers": TOWN}
    tables["sites"][1]["capacity"] = 4
    tables["lanes"] = lanes(Far_Near=5, Near_Town=1, Far_Town=20)
    assert (optimum(tables), doubts(tables)) == (4 * (3 + 1) + 6 * (1 + 5 + 1), "")


def on_the_equator(**longitudes):
    kinds = {"P": "plant", "W": "warehouse"}
    listed = [
        {"site": name, "type": kinds[name[0]], "latitude": 0.001, "longitude": east}
        for name, east in longitudes.items()
    ]
    return {
        "sites": listed,
        "customers": [TOWN[0] | {"latitude": 0.001, "longitude": 2}],
        "settings": {"rate_per_km": 1},
    }


DEGREE = 111.19492664


def test_coordinates_alone_make_two_echelons():
    tables = on_the_equator(P=1, W=4)
    assert optimum(tables) == pytest.approx(10 * 5 * DEGREE)
    assert optimum(tables, settings={"direct_delivery": "yes"}) == pytest.approx(10 * DEGREE)
    settings = {"rate_per_mile": 1.609344, "inbound_rate_per_km": 2, "road_factor": 1.2, "units_per_load": 5}
    assert optimum(tables, settings=settings) == pytest.approx(10 * (2 * 3 + 2) * 1.2 * DEGREE / 5)


def test_an_echelon_with_no_lane_is_joined_by_distance_or_refused():
    tables = on_the_equator(P=1, W=4) | {"lanes": lanes("distance", W_Town=100)}
    settings = {"distance_unit": "miles", "road_factor": 2}
    assert optimum(tables, settings=settings) == pytest.approx(10 * (2 * 3 * DEGREE + 160.9344))
    with pytest.raises(cat.InputError, match="no lane leaves a plant"):
        cat.read(tables | {"lanes": lanes(W_Town=1), "settings": {}})


def test_a_warehouse_and_a_customer_may_be_called_after_one_town():
    tables = {"sites": sites(P=("plant", 1), Town=("DC", 0), W=("DC", 0)), "customers": TOWN}
    assert optimum(tables | {"lanes": lanes(P_Town=2, P_W=1, Town_Town=3, W_Town=9)}) == 60


def test_with_no_plant_or_vendor_goods_enter_at_the_warehouses():
    tables = {"sites": sites(A=("DC", 1)), "customers": TOWN, "lanes": lanes(A_Town=2)}
    assert (optimum(tables), "no plant or vendor" in doubts(tables)) == (30, True)


def test_a_limit_may_count_one_type():
    tables = {
        "sites": sites(P=("plant", 0), A=("DC", 0), B=("DC", 0)),
        "lanes": lanes(P_A=0, P_B=0, A_X=1, A_Y=5, B_X=3, B_Y=1),
    }
    tables |= {"customers": [{"customer": name, "demand": 1} for name in "XY"]}
    assert optimum(tables | {"site_limits": [{"group": "warehouse", "max_sites": 1}]}) == 4


SELDOM_MEANT = {
    "one way": (
        {
            "sites": [{"site": "A", "fixed_cost": 50}, {"site": "B", "fixed_cost": 10}],
            "customers": [{"customer": name, "demand": 1} for name in "AB"],
            "lanes": lanes("distance", A_A=0, A_B=5, B_B=0),
            "settings": {"rate_per_km": 1},
        },
        (55, 'one way only, such as "A" to "B"', {"two_way_lanes": "yes"}, 15),
    ),
    "radius": (
        {
            "sites": sites(Far=("plant", 1), Near=("plant", 90), W=("DC", 0)),
            "customers": TOWN,
            "lanes": lanes("distance", Far_W=50, Near_W=5, W_Town=5),
            "settings": {"rate_per_km": 1, "max_distance_km": 10},
        },
        (1000, 'removes lanes to sites, from "Far"', {"max_distance_applies_to": "deliveries"}, 560),
    ),
    "one price": (
        {
            "sites": [{"site": "A"}],
            "customers": [*TOWN, {"customer": "B", "demand": 1, "price": 9}],
            "lanes": lanes(A_Town=1, A_B=1),
        },
        (8, 'may go unserved: that of "Town"', {"objective": "cost"}, 11),
    ),
    "no capacity": (
        {"sites": [{"site": "A", "capacity": 0}, {"site": "B"}], "customers": TOWN, "lanes": lanes(A_Town=1, B_Town=2)},
        (20, 'capacity of 0 lets nothing through, for "A"', {"zero_capacity": "unlimited"}, 10),
    ),
    "no type": (
        {
            "sites": sites(P=("plant", 5), A=(None, 0), B=(None, 0)),
            "customers": TOWN,
            "lanes": lanes(P_A=1, A_Town=2, B_Town=1),
        },
        (10, '"B": a site with no type', {"site_type": "warehouse"}, 80),
    ),
    "stopped plant": (
        {"sites": sites(A=(None, 9), B=(None, 1)), "customers": TOWN, "lanes": lanes(A_B=9, A_Town=1, B_Town=1)},
        (100, '"B": a site with no type makes no goods', {"site_type": "plant"}, 20),
    ),
    "supplied plant": (
        {
            "sites": sites(P=("plant", 1)),
            "customers": TOWN,
            "vendors": [{"vendor": "V"}],
            "offers": [{"vendor": "V", "price": 4}],
            "lanes": lanes(V_P=1, P_Town=1),
        },
        (70, 'Vendors ship to "P"', {"plants_need_supply": "no"}, 20),
    ),
}


@pytest.mark.parametrize("kind", SELDOM_MEANT)
def test_a_seldom_meant_reading_stays_with_a_warning_and_a_setting_for_the_other(kind):
    tables, (literal, warning, setting, meant) = SELDOM_MEANT[kind]
    assert (optimum(tables), optimum(tables, settings=setting)) == (literal, meant)
    assert warning in doubts(tables)
    assert next(iter(setting)) in doubts(tables)
    assert warning not in doubts(tables, **setting)


def test_a_recipe_that_is_skipped_or_cannot_be_followed_is_named():
    tables = {
        "sites": [{"site": "A"}],
        "lanes": lanes(A_Town=1),
        "products": [{"product": "Pump"}, {"product": "Rotor"}],
    }
    tables["customers"] = [TOWN[0] | {"product": "Pump", "price": 5}]
    recipe = {"product": "Pump", "component": "Rotor", "quantity": 2}
    assert 'Nobody makes or sells "Rotor", so "Pump"' in doubts(tables | {"bill_of_materials": [recipe]})
    tables["activities"] = [{"activity": name, "kind": "fabrication"} for name in ("machining", "assembly")]
    tables["bill_of_materials"] = [recipe | {"activity": "assembly"}]
    assert '"machining" makes "Pump" from nothing' in doubts(tables)


def test_a_label_that_escapes_a_limit_by_a_slip_is_named():
    tables = {
        "sites": [{"site": "A"}],
        "customers": TOWN,
        "lanes": lanes(A_Town=1),
        "docks": [{"mode": "road", "capacity": 5}],
    }
    means = [{"mean": name, "mode": mode} for name, mode in [("van", "road"), ("truck", "raod"), ("train", "rail")]]
    assert doubts(tables | {"means": means}).endswith(
        '"raod" is a mode of its own, which docks does not limit. Did you mean "road"?'
    )


def test_a_clean_input_gets_no_warning(small, demo_folder):
    assert (list(small.doubts), doubts(demo_folder)) == ([], "")
