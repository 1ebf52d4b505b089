"""The wheel, beside a user's own modules that have the names of our folders."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.isolation import ISOLATED, can_isolate

SCRIPT = """
import agents, blackboard, cat, problems
from pathlib import Path

home = Path(cat.__file__).parent
demo = cat.solve(home / "demo", workers=2)
long = cat.solve({medium!r}, workers=2, time_limit=40)
print(home.parent.name, agents.MINE, blackboard.MINE, problems.MINE, demo.status, long.ray_actors, long.faults)
"""


@pytest.mark.slow
def test_it_installs_one_package_and_runs_on_ray(tmp_path, medium):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[2])).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0] for name in archive.namelist() if ".dist-info/" not in name} == {"cat"}
        archive.extractall(tmp_path / "site")
    for name in ("agents", "blackboard", "problems"):
        (tmp_path / f"{name}.py").write_text(f"MINE = {name[0]!r}\n")
    (tmp_path / "study.py").write_text(SCRIPT.format(medium=str(medium)))
    command, environment = (
        [*ISOLATED * can_isolate(), sys.executable, "study.py"],
        {"PYTHONPATH": str(tmp_path / "site")},
    )
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    assert done.stdout.strip() == "site a b p optimal 3 []", done.stderr
