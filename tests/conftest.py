import os
from pathlib import Path

import pytest

import cat
from benchmarks.instances import published
from cat.inputs.writing import generate


@pytest.fixture(scope="session")
def public():
    """The public benchmark files by name."""
    if "CAT_BENCHMARK_DATA" not in os.environ:
        pytest.skip("CAT_BENCHMARK_DATA does not name the folder with the public benchmark files")
    return published()


@pytest.fixture(scope="session")
def small():
    return generate("network-design", "small", 0, {})


@pytest.fixture(scope="session")
def small_concave():
    return generate("network-design", "small", 0, {"inventory": "concave"})


@pytest.fixture(scope="session")
def demo_folder():
    return Path(cat.__file__).parent / "demo"


@pytest.fixture
def three_files(tmp_path):
    """North alone cannot serve all 100 units. Both open cost 180 + 60 x 1 + 40 x 2 = 320; South alone 340."""
    folder = tmp_path / "network"
    folder.mkdir()
    (folder / "sites.csv").write_text("site,capacity,fixed_cost\nNorth,70,100\nSouth,120,80\n")
    (folder / "customers.csv").write_text("customer,demand\nAustin,60\nDallas,40\n")
    (folder / "lanes.csv").write_text(
        "origin,destination,unit_cost\nNorth,Austin,1\nNorth,Dallas,4\nSouth,Austin,3\nSouth,Dallas,2\n"
    )
    return folder
