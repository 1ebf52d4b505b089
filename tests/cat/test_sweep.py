import time
from pathlib import Path

import pytest

import cat
from cat.options import RunOptions
from cat.runs.origin import Origin
from cat.runs.starting import new_run
from cat.studies.sweep.sharing import Handover, Shape
from cat.studies.sweep.solving import improved_point
from cat.studies.values import values_of
from tests.support.command import cateam, result_of, rows_of

NETWORK = Path(__file__).parents[2] / "examples" / "network.xlsx"
RATE = {"rate_per_km": 0.08}


def test_lists_and_ranges():
    assert values_of("1..3, 7,0.5..1:0.25,yes", "") == ["1", "2", "3", "7", "0.5", "0.75", "yes"]
    for text in ("3..1", "1,,2", "a..b", "0.1..0.5", "1..1e9"):
        with pytest.raises(cat.InputError):
            values_of(text, "--vary")


def test_a_bound_passes_only_from_a_looser_model():
    loose, tight, dearer = (
        Shape.of(cat.read(NETWORK, settings={"max_sites": sites, "rate_per_km": rate}))
        for sites, rate in [(5, 0.08), (4, 0.08), (5, 0.09)]
    )
    assert (loose.loosens(tight), tight.loosens(loose), dearer.loosens(tight)) == (True, False, False)


@pytest.mark.slow
def test_each_point_is_what_a_run_of_its_own_finds(tmp_path):
    options = ("--set", "rate_per_km=0.08", "--gap", 0, "--workers", 2, "--out", out := tmp_path / "out")
    cateam("sweep", NETWORK, "--vary", "max_sites=many,3..5", *options)
    refused, *rows = rows_of(out / "sweep.csv")
    assert refused == {"value": "many", "status": "refused", "objective": "", "bound": ""}
    assert [row["status"] for row in rows] == ["infeasible", "optimal", "optimal"]
    for row in rows[1:]:
        own = cat.solve(NETWORK, settings=RATE | {"max_sites": row["value"]}, gap=0, workers=1)
        assert [float(row["objective"]), float(row["bound"])] == pytest.approx([own.objective] * 2)
        assert result_of(out / f"max_sites-{row['value']}")["objective"] == float(row["objective"])


@pytest.mark.slow
def test_an_interrupted_sweep_goes_on_from_its_finished_points(tmp_path):
    def interrupt(point):
        raise KeyboardInterrupt

    problem, options, seen = cat.read(NETWORK, settings=RATE), {"workers": 1, "out": tmp_path / "out"}, []
    first = cat.sweep(problem, "rate_per_km=0.05,0.1", on_point=interrupt, **options)
    assert (first.is_interrupted, [row["value"] for row in rows_of(first.folder / "sweep.csv")]) == (True, ["0.1"])
    again = cat.sweep(problem, {"rate_per_km": [0.05, 0.1]}, on_point=seen.append, **options)
    assert ([one.value for one in seen], again.rows[1]) == (["0.05"], pytest.approx(first.rows[0]))
    own = cat.solve(NETWORK, settings={"rate_per_km": 0.05}, workers=1)
    assert again.points[0].objective == pytest.approx(own.objective, rel=1e-4)
    with pytest.raises(cat.InputError, match="another --gap"):
        cat.sweep(problem, "rate_per_km=0.05,0.1", gap=0.1, **options)


def test_an_unknown_setting_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(cat.InputError, match='Did you mean "max_sites"'):
        cat.sweep(NETWORK, "max_site=1..3", workers=1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_point_takes_a_better_plan_that_is_found_later(tmp_path):
    best = cat.solve(NETWORK, settings=RATE, gap=0, workers=1, out=tmp_path / "best")
    poor = cat.solve(NETWORK, settings=RATE | {"min_sites": 7}, gap=0, workers=1, out=tmp_path / "poor")
    assert poor.objective > best.objective
    problem = cat.read(NETWORK, settings=RATE)
    with new_run(problem, Origin(), RunOptions(), time.monotonic(), tmp_path / "late", []).folder:
        pass
    for other in (poor, best):
        taken = improved_point("", tmp_path / "late", Handover.of(other), 20.0)
        assert taken.point.objective <= other.objective * (1 + 1e-9)
    assert result_of(tmp_path / "late")["objective"] == pytest.approx(best.objective)
