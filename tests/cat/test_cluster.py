import json
import shutil
import socket
from contextlib import closing
from importlib import resources
from pathlib import Path

import jsonschema
import pytest
import yaml

import cat
from benchmarks.resilience import wait_for
from benchmarks.scenarios import with_uncertainty
from benchmarks.studies import Study, written
from cat.inputs.writing import generate, write
from cat.runs.control import Order, read_status, send
from tests.support.cluster import Cluster, can_make_hosts
from tests.support.command import cateam, result_of, rows_of

CONFIG = Path(__file__).parents[2] / "cluster.yaml"


def test_the_launcher_config_fits_rays_schema_and_opens_nothing():
    config = yaml.safe_load(CONFIG.read_text())
    jsonschema.validate(config, json.loads((resources.files("ray") / "autoscaler" / "ray-schema.json").read_text()))
    kinds = config["available_node_types"]
    assert (config["auth_mode"], config["provider"]["use_internal_ips"]) == ("token", True)
    assert kinds["worker"]["min_workers"] < kinds["worker"]["max_workers"] <= config["max_workers"]
    assert all(kind["node_config"]["SecurityGroupIds"] for kind in kinds.values())
    assert all("UBUNTU-24.04" in kind["node_config"]["ImageId"] for kind in kinds.values())
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert "0.0.0.0" not in CONFIG.read_text()


@pytest.mark.slow
def test_an_address_that_does_not_answer_is_refused_at_once(three_files, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        for name, address, cause in [
            ("solve", place, "nothing answers"),
            ("submit", f"http://{place}", "nothing answers"),
            ("solve", f"http://{place}", "cateam submit"),
        ]:
            assert cause in cateam(name, three_files, "--address", address, "--out", tmp_path / "run", status=2).stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.timeout(600)
@pytest.mark.slow
def test_submitted_jobs_use_all_nodes_survive_a_loss_and_come_back(tmp_path, three_files):
    if not can_make_hosts():
        pytest.skip("this needs the right to make network, mount and process namespaces")
    write(generate("closed-loop", "small", 0, {"scenarios": 400}), loop := tmp_path / "loop")
    write(generate("network-design", "medium", 0, {}), network := tmp_path / "network.json")
    with closing(Cluster(tmp_path)) as cluster:
        cluster.wait_until_up(head := cluster.add_node())
        cluster.wait_until_up(cluster.add_node(), doomed := cluster.add_node())

        def submitted(source, *arguments):
            done = cluster.client(source, "--time-limit=inf", "--gap=0", "--detach", *arguments)
            assert done.returncode == 0, done.stderr
            return done.stdout.split()[0]

        def folder(job):
            return cluster.files_of(head) / "cateam-runs" / job

        def counts(job, what):
            status = read_status(folder(job)) or {"nodes": {}}
            return [node[what] for node in status["nodes"].values() if node[what]]

        def stopped(job, source):
            done = cluster.client("--stop", job, "--out", run := tmp_path / job)
            assert done.returncode == 0, done.stderr
            assert "found by" in done.stderr
            assert "has changed" not in cateam("check", source, "--plan", run).stdout
            return result_of(run)

        refused = cluster.client(three_files, "--out", tmp_path / "refused", token=False)
        assert (refused.returncode, "refused us" in refused.stderr) == (2, True), refused.stderr

        # The search waits for all six cores: alone it might finish before they start.
        job = submitted(loop, "--method=l-shaped")
        wait_for(lambda: read_status(folder(job)))
        send(folder(job), Order(action="pause", agent="l-shaped"))
        wait_for(lambda: (read_status(folder(job)) or {}).get("actors") == 6, 200)
        send(folder(job), Order(action="resume", agent="l-shaped"))
        wait_for(lambda: len(counts(job, "tasks")) == 3, 200)
        doomed.kill()
        before = sum(counts(job, "tasks"))
        progress = folder(job) / "progress.csv"
        wait_for(lambda: sum(counts(job, "tasks")) > before + 50 or progress.with_name("result.json").exists(), 200)
        wait_for(lambda: progress.read_text().splitlines()[-1].split(",")[1] not in ("", "objective"), 200)
        result = stopped(job, loop)
        assert [node["tasks"] > 0 for node in result["nodes"].values()] == [True] * 3
        assert result["ray_tasks"] > before

        (three_files / "mapping.toml").write_text(cateam("map", three_files, "--set", "max_sites=1").stdout)
        assert cluster.client(three_files, "--out", tmp_path / "mapped").returncode == 0
        assert result_of(tmp_path / "mapped")["objective"] == 340

        job = submitted(network)
        wait_for(lambda: len(counts(job, "steps")) == 2, 200)
        cluster.add_node()
        wait_for(lambda: len(counts(job, "steps")) == 3, 200)
        assert stopped(job, network)["stop_reason"] == "interrupted"
        assert cluster.client("--attach", job, "--out", tmp_path / "again").returncode == 0
        assert result_of(tmp_path / "again") == result_of(tmp_path / job)


@pytest.mark.timeout(600)
@pytest.mark.slow
def test_a_network_under_scenarios_has_the_same_optimum_when_a_node_is_lost_and_another_joins(tmp_path):
    if not can_make_hosts():
        pytest.skip("this needs the right to make network, mount and process namespaces")
    tables = Study(depots=14, customers=80, products=3, needed=5, reach=14).tables()
    source = written(with_uncertainty(tables, 120), tmp_path / "network")
    truth = cat.solve(source, workers=1, time_limit=200, gap=1e-6)
    with closing(Cluster(tmp_path)) as cluster:
        cluster.wait_until_up(head := cluster.add_node())
        cluster.wait_until_up(cluster.add_node(), doomed := cluster.add_node())
        done = cluster.client(source, "--time-limit=inf", "--gap=1e-6", "--method=l-shaped", "--detach")
        folder = cluster.files_of(head) / "cateam-runs" / (job := done.stdout.split()[0])

        def with_actors(count):
            """The search waits for them, since it might finish before they start."""
            send(folder, Order(action="pause", agent="l-shaped"))
            wait_for(lambda: read_status(folder)["actors"] >= count, 200)
            send(folder, Order(action="resume", agent="l-shaped"))

        wait_for(lambda: read_status(folder))
        with_actors(6)
        wait_for(lambda: sum(node["tasks"] > 0 for node in read_status(folder)["nodes"].values()) == 3, 200)
        doomed.kill()
        cluster.add_node()
        with_actors(8)
        assert cluster.client("--attach", job, "--out", tmp_path / "run").returncode == 0
    result = result_of(tmp_path / "run")
    assert (truth.status, result["status"]) == ("optimal", "optimal")
    assert result["objective"] == pytest.approx(truth.objective, rel=2e-6)
    assert [node["tasks"] > 0 for node in result["nodes"].values()] == [True] * 4


@pytest.mark.timeout(600)
@pytest.mark.slow
def test_a_sweep_runs_on_nodes_that_cannot_see_its_folder(tmp_path):
    if not can_make_hosts():
        pytest.skip("this needs the right to make network, mount and process namespaces")
    tables = Study(depots=6, customers=30, products=2, needed=2, reach=6).tables()
    with closing(Cluster(tmp_path)) as cluster:
        cluster.wait_until_up(head := cluster.add_node())
        cluster.wait_until_up(cluster.add_node())
        shutil.copytree(source := written(tables, tmp_path / "network"), cluster.files_of(head) / "network")
        done = cluster.on_node(head, "sweep", "network", "--vary", "max_sites=7..10", "--gap=0", "--out", "out")
        assert done.returncode == 0, done.stderr
        rows = rows_of((out := cluster.files_of(head) / "out") / "sweep.csv")
        kept = [result_of(out / f"max_sites-{row['value']}")["objective"] for row in rows]
    truth = [cat.solve(source, settings={"max_sites": most}, gap=0, workers=1).objective for most in range(7, 11)]
    assert [float(row["objective"]) for row in rows] == pytest.approx(truth)
    assert kept == pytest.approx(truth)
