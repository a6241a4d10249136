"""A link that was merged from a chain keeps its parts, and so its downtime, in every export."""

from pathlib import Path

import pytest

import core

KEYS = {"users": ["A", "B", "C"], "node_table": "nodes.csv"}
AT_A = {"placement": {"name": "fixed", "nodes": ["A"]}}
OFTEN = {"name": "rates", "cuts": 500}


@pytest.fixture(autouse=True)
def _inputs():
    Path("nodes.csv").write_text("name,lon,lat\nA,0,0\nj,1,0\nk,2,0\nB,3,0\nC,3,1\nm,0,1\n")
    links = "A,j,120\nj,k,130\nk,B,140\nB,C,115\nC,m,340\nm,A,125\n"
    Path("net.csv").write_text("source,target,length\n" + links)
    Path("ducts.csv").write_text("group,source,target,length\nd,A,B,50\nd,B,C,50\n")


def downtime(network, failures, **keys):
    keys |= AT_A | {"p_min": 0, "p_max": 0, "metrics": ["downtime"], "failures": failures}
    return core.run(network, **keys).placements[0].metrics["downtime"]


def test_each_export_gives_the_downtime_of_the_original(cli):
    network = core.run("net.csv", output="o", **KEYS, **AT_A).topology
    assert sorted(network.parts.values()) == [(120, 130, 140), (125, 340)]
    assert cli("report", "o", "formats=[geojson,graphml]").status == 0
    for failures in (OFTEN, {"link_availability": 0.9}):
        true = pytest.approx(downtime("net.csv", failures, **KEYS), rel=1e-12)
        assert downtime(f"o@{network.fingerprint}", failures) == true
        for export in ("o/network.geojson", "o/network.graphml", network.to_networkx()):
            assert downtime(export, failures) == true


def test_a_chain_of_chains_has_all_their_parts():
    graph = core.load_topology("net.csv", **KEYS).to_networkx()
    parts = core.load_topology(graph, users=["A", "B"]).parts.values()
    assert sorted(map(sorted, parts)) == [[115, 125, 340], [120, 130, 140]]


@pytest.mark.parametrize(
    "failures", [OFTEN, OFTEN | {"groups": "ducts.csv"}, {"link_availability": 0.9}]
)
def test_an_upgraded_network_has_its_plans_downtime(failures):
    Path("quotes.csv").write_text("measure,source,target,price,length\nadd_link,B,C,1,200\n")
    keys = {"p_min": 1, "p_max": 2, "metrics": ["mu_aca", "downtime"], "failures": failures}
    defence = core.defend("net.csv", measures="quotes.csv", output="o", **KEYS, **AT_A, **keys)
    again = core.run(**defence.write_network("upgraded.json"))
    assert core.load_topology("upgraded.json").n_nodes == 6
    expected = defence.plans[-1].metrics["downtime"]
    assert again.placements[0].metrics["downtime"] == pytest.approx(expected, rel=1e-9)


def test_what_cannot_be_kept_is_refused_or_warned_of():
    graph = core.load_topology("net.csv", **KEYS).to_networkx()
    with pytest.raises(core.InputError, match="would miss the junctions within them"):
        downtime(graph, {"node_availability": 0.9})
    graph.edges["A", "B", 0]["length"] = 400
    edited = core.load_topology(graph)
    assert list(edited.parts) == [1]
    assert any("of 1 link do not add up" in warning for warning in edited.warnings)


def test_each_export_knows_the_link_that_a_town_has_split(cli):
    Path("towns.csv").write_text("name,lon,lat\nA,0,0\nT,2.5,0\nU,2.7,0\nC,3,1\n")
    keys = KEYS | {"users": "towns.csv"}
    network = core.run("net.csv", output="o", **keys, **AT_A).topology
    assert cli("report", "o", "formats=[geojson,graphml]").status == 0
    for failures in (OFTEN, {"link_availability": 0.9}):
        true = pytest.approx(downtime("net.csv", failures, **keys), rel=1e-9)
        for export in ("o/network.geojson", "o/network.graphml", network.to_networkx()):
            assert downtime(export, failures) == true
