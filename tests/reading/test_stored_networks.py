"""topology=FOLDER@FINGERPRINT: the very network that a result folder stores."""

import shutil
from pathlib import Path

import networkx as nx
import pytest
from processes import ROOT

import core
from core.analyses.table import analysis_in
from core.report.rerun import rerun
from core.storage.result_json import network_fields

QUICK = {"replicas": 1, "p_min": 1, "p_max": 2, "placement": {"name": "kbest", "k": 1}}


def fields(topology):
    """A defence may count the same capacities on a finer scale."""
    found = network_fields(topology) | {"unit": topology.unit}
    found.get("capacities", {}).pop("scale", None)
    return found


def assert_stored(folder, topology):
    found = core.load_topology(f"{folder}@{rerun(topology)['fingerprint']}")
    assert fields(found) == fields(topology)


def test_a_network_comes_back_after_its_file_has_gone():
    Path("net.csv").write_text("source,target,length\nA,j,1\nj,B,2\nA,B,5\nB,C,1\nC,A,1\n")
    result = core.run("net.csv", users=["A", "B", "C"], unit="mi", output="a@b", **QUICK)
    Path("net.csv").unlink()
    assert "j" not in result.topology.nodes
    assert_stored("a@b", result.topology)


def test_a_comparison_holds_it_in_its_attackers_folders():
    network = core.load_topology(nx.cycle_graph(5))
    core.compare(network, attacks=["clsd", "nodes"], output="out", **QUICK)
    assert_stored("out", network)


def test_every_plan_of_a_defence_has_its_network():
    Path("nodes.csv").write_text("name,longitude,latitude\nA,0,0\nB,1,0\nC,1,1\n")
    Path("net.csv").write_text(
        'source,target,length,route\nA,B,120,\nB,C,130,"LINESTRING (1 0, 1.1 0.5, 1 1)"\n'
    )
    Path("quotes.csv").write_text(
        "measure,source,target,price,length,capacity,route\n"
        'add_link,A,B,1,115,0.75,"LINESTRING (0 0, 0.5 0.1, 1 0)"\n'
        "add_link,A,C,2,,1,\nupgrade,B,C,1,,0.25,\nupgrade,A,B,1,,0.25,\n"
    )
    keys = QUICK | {"p_min": 0, "p_max": 1, "capacity": 0.5, "node_table": "nodes.csv"}
    core.defend("net.csv", measures="quotes.csv", output="out", **keys)
    plans = analysis_in(Path("out")).load(Path("out")).front.plans
    assert {item.kind for plan in plans for item in plan.measures} == {"add_link", "upgrade"}
    for plan in plans:
        assert_stored("out", plan.run.topology)
    file = Path("out/plan-networks.json")
    file.write_text(file.read_text().replace('{"format": 1,', '{"format": 2,'))
    with pytest.raises(core.InputError, match=r"format 2, newer than 1\. Upgrade"):
        assert_stored("out", plans[-1].run.topology)


@pytest.mark.parametrize("release", ["format-1", "release-1.1"])
def test_results_of_earlier_releases_hold_theirs(release):
    shutil.copytree(ROOT / "tests/data" / release, "old")
    folders = [path.parent for path in Path("old").rglob("result.json")]
    assert folders
    for folder in folders:
        assert_stored(folder, core.load_result(folder).topology)


def test_another_network_is_refused():
    source = f"out@{core.run(nx.cycle_graph(5), output='out', **QUICK).topology.fingerprint}"
    with pytest.raises(core.InputError, match="weight cannot apply to a stored network"):
        core.load_topology(source, weight="people")
    core.run(nx.cycle_graph(6), output="out", overwrite=True, **QUICK)
    with pytest.raises(core.InputError, match="stores no network with the fingerprint"):
        core.load_topology(source)
    Path("out/result.json").write_text('{"format": 5}')
    with pytest.raises(core.InputError, match=r"format 5, newer than 4\. Upgrade"):
        core.load_topology(source)
    Path("out/result.json").write_text("{")
    with pytest.raises(core.InputError, match=r"result\.json gave none"):
        core.load_topology(source)


def test_only_an_unchanged_built_in_goes_by_its_name():
    assert rerun(core.load_topology("germany50"))["builtIn"] == "germany50"
    for keys in ({"capacity": 3}, {"unit": "mi"}, {"users": ["Berlin", "Essen"]}):
        assert rerun(core.load_topology("germany50", **keys))["builtIn"] is None
    assert rerun(core.load_topology(nx.Graph([(1, 2)], name="germany50")))["builtIn"] is None
