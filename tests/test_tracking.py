import os
import socket
from pathlib import Path

import networkx as nx
import pytest
from processes import free_port, logged_runs, mlflow_server, start

import core

QUICK = "placement.k=5"


def test_a_run_is_logged_whole_and_once(cli):
    done = cli("run", "output=o")
    assert (done.status, done.err) == (0, "")
    assert " ui" in done.out.splitlines()[-1]
    assert "Logged 0 runs" in cli("log", "o").out
    client, (run,) = logged_runs()
    assert (run.info.run_name, run.info.status) == ("germany50 R=5 kbest clsd", "FINISHED")
    assert (
        run.data.params.items() >= {"attack": "clsd", "placement.k": "500", "replicas": "5"}.items()
    )
    assert run.data.tags["topology.fingerprint"] == core.load_topology("germany50").fingerprint
    assert {"version.fibercut", "version.numba", "plugin.attack.clsd"} <= run.data.tags.keys()
    assert run.data.metrics["most_robust/avg_distance"] == 120.68
    curve = {point.step: point.value for point in client.get_metric_history(run.info.run_id, "aca")}
    assert curve == {attack.p: attack.aca for attack in core.load_result("o").placements[0].attacks}
    files = {file.path for file in client.list_artifacts(run.info.run_id)}
    assert files >= {"result.json", "placements.csv", "attacks.csv", "config.yaml", "report.html"}
    assert sorted(path.name for path in Path().iterdir()) == [
        "mlartifacts",
        "mlflow.db",
        "mlflow.db.lock",
        "o",
    ]


def test_odd_keys_long_values_and_many_metrics_fit_mlflows_limits():
    class Odd(core.AttackMetric):
        name = "../µ (%)"

        def score(self, context, outcome):
            return 1

    graph = nx.cycle_graph(f"node number {i}" for i in range(500))
    keys = {"candidates": list(graph), "replicas": 1, "p_min": 0, "p_max": 400, "attack": "degree"}
    core.run(graph, placement="centrality", metrics=[Odd], tracking="mlflow", **keys)
    client, (run,) = logged_runs()
    assert run.info.status == "FINISHED"
    assert len(run.data.params["candidates"]) == 6000
    assert len(client.get_metric_history(run.info.run_id, "_./µ ___")) == 401


def test_a_comparison_is_a_parent_with_children(cli):
    Path("a store").mkdir()
    os.environ["MLFLOW_TRACKING_URI"] = uri = f"sqlite:///{Path('a store/runs.db').absolute()}"
    assert cli("compare", "attacks=[clsd,degree]", QUICK).status == 0
    _, runs = logged_runs(uri)
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = [
        run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id
    ]
    assert sorted(run.data.params["attack"] for run in children) == ["clsd", "degree"]
    assert parent.data.metrics["clsd/share_of_optimal"] == 1
    assert not Path("mlflow.db").exists()


def test_eight_runs_at_once_on_a_new_store():
    processes = [start("run", QUICK, f"seed={seed}") for seed in range(8)]
    assert [(process.communicate()[1], process.returncode) for process in processes] == [
        ("", 0)
    ] * 8
    _, runs = logged_runs()
    assert sorted((run.data.params["seed"], run.info.status) for run in runs) == [
        (str(seed), "FINISHED") for seed in range(8)
    ]
    assert len(list(Path("outputs").glob("*/result.json"))) == 8


def test_a_server_that_is_down_costs_a_warning_and_log_catches_up(cli):
    port = free_port()
    os.environ["MLFLOW_TRACKING_URI"] = f"http://user:secret@127.0.0.1:{port}"
    done = cli("run", "-m", "replicas=3,4", QUICK, "output=o")
    assert done.status == 0
    assert "fibercut log" in done.err
    assert "secret" not in done.err + done.out
    assert len(core.load_result("o/1").placements) == 5
    assert cli("log", "o").status == 2

    os.environ["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{port}"
    Path("server").mkdir()
    Path("server/mlflow.db").touch()
    with mlflow_server("server", port) as uri:
        assert "Logged 3 runs" in cli("log", "o").out
        assert "Logged 0 runs" in cli("log", "o").out
        assert uri in cli("run", QUICK).out
        client, runs = logged_runs(uri)
        assert [run.info.status for run in runs] == ["FINISHED"] * 4
        assert sum("mlflow.parentRunId" in run.data.tags for run in runs) == 2
        assert all(client.list_artifacts(run.info.run_id) for run in runs)


def test_a_server_that_never_answers_does_not_hold_the_result(cli):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        os.environ["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{silent.getsockname()[1]}"
        done = cli("run", QUICK, "output=o")
    assert (done.status, "timed out" in done.err) == (0, True)
    assert Path("o/result.json").exists()


@pytest.mark.parametrize("setting", [None, "false"])
def test_telemetry_is_off_unless_the_user_chose(setting):
    from core.tracking import server_environment

    del os.environ["MLFLOW_DISABLE_TELEMETRY"]
    os.environ.update({"MLFLOW_DISABLE_TELEMETRY": setting} if setting else {})
    assert server_environment()["MLFLOW_DISABLE_TELEMETRY"] == (setting or "true")
