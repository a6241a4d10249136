"""`assess` runs the other analyses on one placement, and each can be repeated alone."""

import json
import shlex
from pathlib import Path

import networkx as nx
import pytest
from processes import ROOT, logged_runs

import core
from core.analyses.assessment import entry
from core.reading import loading

MAP = ROOT / "examples/map"
OWN_TOWNS = {"topology": str(MAP / "lines.geojson"), "users": str(MAP / "towns.csv")}


def test_the_network_is_read_once_and_each_command_repeats_its_part(cli, monkeypatch):
    reads, read = [], loading.normalise
    monkeypatch.setattr(loading, "normalise", lambda *a, **k: reads.append(1) or read(*a, **k))
    done = cli("assess", MAP / "lines.geojson", "replicas=2", "output=o", "tracking=none")
    assert (done.status, len(reads)) == (0, 1)
    whole = core.load_assessment("o")
    assert (whole.worst.config["users"], whole.worst.threat.digs) == ("geonames", True)
    assert whole.routes.replicas == whole.availability.replicas == whole.defence.replicas
    commands = json.loads(Path("o/group.json").read_text())["commands"]
    for part, command in commands.items():
        assert cli(*shlex.split(command)[1:], f"output={part}", "tracking=none").status == 0
    assert core.load_result("worst").placements == whole.worst.placements
    assert core.load_availability("availability").downtime == whole.availability.downtime
    assert core.load_routes("routes").users == whole.routes.users
    assert core.load_defence("defence").plans == whole.defence.plans


@pytest.mark.parametrize("key", ["existing", "placement"])
def test_the_users_own_sites_are_judged_beside_the_front(key):
    sites = ["Bialystok", "Rzeszow"]
    own = sites if key == "existing" else {"name": "fixed", "nodes": sites}
    found = core.assess("sndlib/polska", weight="demand", **{key: own})
    assert found.availability.replicas == found.defence.replicas == tuple(sites)
    (judged,) = (one for one in found.worst.placements if one.replicas == tuple(sites))
    assert judged.mu_aca == found.defence.plans[0].mu_aca
    assert found.worst.placements[0].avg_distance < judged.avg_distance
    assert "With replicas at" in str(found)


def test_what_cannot_run_is_left_out_and_its_cure_works():
    found = core.assess(nx.path_graph("ABCDE"))
    assert (found.availability, found.defence, found.routes.optimal) == (None, None, True)
    assert "failures.link_availability=0.999" in found.left_out["availability"]
    cured = core.assess(nx.path_graph("ABCDE"), failures={"link_availability": 0.999})
    assert list(cured.left_out) == ["defence"]


def test_the_users_own_bad_input_is_an_error():
    with pytest.raises(core.InputError, match="unknown measure"):
        core.assess(**OWN_TOWNS, measures=["pray"])
    with pytest.raises(core.InputError, match="needs its budget"):
        core.assess(**OWN_TOWNS, measures=MAP / "quotes.csv")


def test_the_usual_keys_reach_their_parts(cli):
    words = "attack=nodes", "failures.repair=12", "p_max=2", "invest=40km", "sla=99.99%"
    assert (
        cli("assess", "sndlib/polska", "weight=demand", *words, "output=o", "tracking=none").status
        == 0
    )
    found = core.load_assessment("o")
    assert (found.worst.threat.target, found.worst.budgets) == ("nodes", (1, 2))
    assert found.routes.config["failures"]["repair"] == 12
    assert found.availability.config["sla"] == 0.9999
    config = found.defence.undefended.config
    assert (config["invest"], config["defender"]["time_limit"]) == (40, 20)


def test_it_resumes_reports_and_is_logged_as_a_parent(cli, monkeypatch):
    finish = entry._finished

    def until_routes(part, *arguments):
        if part == "routes":
            raise KeyboardInterrupt
        return finish(part, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(entry, "_finished", until_routes)
        with pytest.raises(KeyboardInterrupt):
            core.assess(**OWN_TOWNS, output="o")
    first = Path("o/worst/run.json").read_bytes()
    assert cli("resume", "o").status == 0
    assert Path("o/worst/run.json").read_bytes() == first
    brief = Path("o/report.html").read_bytes()
    assert cli("report", "o", "formats=[geojson]").status == 0
    assert cli("report", "o", "formats=[]").status == 0
    assert len(Path("o/report.html").read_bytes()) == len(brief)
    assert cli("log", "o").status == 0
    _, runs = logged_runs()
    assert sorted("mlflow.parentRunId" in run.data.tags for run in runs) == [False] + [True] * 4
