"""`routes`: pairs, audits, downtimes, files and refusals."""

import json
from pathlib import Path

import networkx as nx
import pytest

import core
from core.analyses.routes.entry import ROUTES

YEAR = 525_600
# A ring A-B-C-D, whose links at C share a pier; and a spur to E.
RING = "source,target,km,duct\nA,B,10,\nB,C,10,pier\nC,D,12,pier\nD,A,10,\nD,E,5,\n"
AT_A = {"placement": {"name": "fixed", "nodes": ["A"]}}
DUCTS = {"attack": {"name": "srlg", "groups": "duct"}}
UP = {"failures": {"link_availability": 0.9}}


def write(name, text):
    Path(name).write_text(text)
    return name


def audit(*routes, network=RING, **keys):
    table = write("circuits.csv", "circuit,route\n" + "".join(f"c,{r}\n" for r in routes))
    return core.routes(write("net.csv", network), circuits=table, **keys)


def shared_by(pair):
    return [(r["kind"], r["name"], r["unavoidable"], r["length"]) for r in pair["shared"]]


def test_coronet_gives_the_known_figures(shared):
    known = json.loads((shared / "reference/routes.json").read_text())["coronet"]
    fixed = {"name": "fixed", "nodes": known["replicas"]}
    found = core.routes("coronet", placement=fixed, sla="99.999%")
    assert sum(p["length"] for p in found.users.values()) == pytest.approx(known["pair_km_sum"])
    assert found.downtime == pytest.approx(19.5, abs=0.05)
    assert found.downtime_rerouted == pytest.approx(1.85, abs=0.005)
    assert (len(found.misses), found.optimal) == (59, True)


def test_shared_risks_and_downtimes_by_hand():
    found = core.routes(write("net.csv", RING), **AT_A, **DUCTS, **UP)
    assert shared_by(found.users["E"])[-1] == ("link", "D – E", True, 5)
    assert shared_by(found.users["C"]) == [("group", "pier", True, 10)]
    own = found.users["C"]
    assert own["routes"] == [["C", "B", "A"], ["C", "D", "A"]]
    assert own["downtime_one_route"] == pytest.approx(0.19 * YEAR)
    assert [own["downtime"], own["downtime_rerouted"]] == pytest.approx([0.19**2 * YEAR] * 2)
    assert found.not_diverse == ("C", "E")
    assert "2 of 5 nodes have no diverse pair" in " ".join(repr(found).split())


def test_a_duct_has_the_length_that_its_table_states():
    table = write("ducts.csv", "group,source,target,length\npier,B,C,3\npier,C,D,3\n")
    found = audit("A|B|C", "A|D|C", attack={"name": "srlg", "groups": table})
    assert shared_by(found.circuits["c"]) == [("group", "pier", True, 3)]
    write(table, "group,source,target\npier,B,C\npier,C,D\n")
    found = audit("A|B|C", "A|D|C", attack={"name": "srlg", "groups": table})
    assert shared_by(found.circuits["c"]) == [("group", "pier", True, 10)]


def test_a_folder_reads_back_and_names_its_network():
    stored = core.routes(write("net.csv", RING), output="out", sla=0.9999, **AT_A, **DUCTS)
    loaded = core.load_routes("out")
    assert (loaded.users, repr(loaded)) == (stored.users, repr(stored))
    again = core.routes(f"out@{stored.topology.fingerprint}", **AT_A, **DUCTS)
    assert again.users == stored.users


def test_without_distances_there_are_pairs_and_a_cure():
    found = core.routes(nx.cycle_graph(5), replicas=1)
    assert found.downtime is None
    assert {pair["length"] for pair in found.users.values()} == {5}
    assert "failures.link_availability" in repr(found)
    assert core.routes(nx.cycle_graph(5), replicas=1, **UP).downtime > 0


def test_an_audit_names_what_is_shared_and_the_best_pair():
    found = audit("A|B|C", "C > B > A", output="out", **UP)
    own = found.circuits["c"]
    assert shared_by(own) == [("link", "A – B", False, 10), ("link", "B – C", False, 10)]
    assert own["downtime"] == pytest.approx(0.19 * YEAR)
    assert not own["optimal"]
    assert own["best"]["routes"] == [["A", "B", "C"], ["A", "D", "C"]]
    assert core.load_routes("out").circuits == found.circuits
    assert audit("A|D|C", "A|B|C").circuits["c"]["optimal"]


@pytest.mark.parametrize("safe", [True, False])
def test_a_circuits_ends_are_no_shared_nodes(safe):
    own = audit(
        "B|A|D|E", "B|C|D|E", attack={"name": "nodes", "destroy_replicas": not safe}
    ).circuits["c"]
    assert [r["name"] for r in own["shared"] if r["kind"] == "node"] == ["D"]
    assert ("link", "D – E", True, 5) in shared_by(own)


def test_two_routes_on_one_link_are_not_diverse_whatever_the_risks():
    assert shared_by(audit("A|B", "A|B", attack="nodes").circuits["c"]) == [
        ("link", "A – B", False, 10)
    ]
    at_d = {"name": "fixed", "nodes": ["D"]}
    assert core.routes("net.csv", attack="nodes", placement=at_d).not_diverse == ("E",)


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        (["A|B|C", "A|C"], "line 3: no link joins 'A' and 'C'"),
        (["A|B|C", "A|X|C"], "line 3: .*'X'"),
        (["A|B|C"], "has 1 route"),
        (["A|B|C", "A|D"], "same ends"),
        (["A|B|C", "A|D|E|D|C"], "passes 'D' twice"),
        (["A", "A|B"], "line 2: 'A' is no route"),
    ],
)
def test_a_route_that_is_no_path_is_refused(routes, message):
    with pytest.raises(core.InputError, match=message):
        audit(*routes)


def test_junctions_may_be_left_out_unless_that_is_ambiguous():
    links = "source,target,km\nA,j,1\nj,k,1\nk,B,1\nA,m,2\nm,B,2\nB,x,1\nx,C,1\nx,D,1\n"
    keys = {"network": links, "users": ["A", "B", "C", "D"]}
    own = audit("A|k|B|C", "C|B|m|A", **keys).circuits["c"]
    assert own["routes"] == [["A", "k", "B", "x", "C"], ["A", "m", "B", "x", "C"]]
    assert own["length"] == 11
    with pytest.raises(core.InputError, match=r"line 2: .*ambiguous.*'B \(2\)'"):
        audit("A|B", "A|m|B", **keys)
    assert audit("A|B (1)", "A|B (2)", **keys).circuits["c"]["shared"] == []
    assert audit("j|A|m", "j|B|m", **keys).circuits["c"]["length"] == 7


def test_the_table_belongs_to_the_job():
    audit("A|B|C", "A|D|C")
    keys = ROUTES.keys.of({"topology": "net.csv", "circuits": "circuits.csv"})
    before = ROUTES.job(keys).identity
    write("circuits.csv", "circuit,route\nc,A|B|C\nc,A|B|C\n")
    assert ROUTES.job(keys).identity != before


@pytest.mark.parametrize(
    ("degrees", "close", "kinds"), [(0, 0, ["group"]), (0.002, 1, []), (0.1, 0, [])]
)
def test_routes_that_were_traced_apart_are_counted(degrees, close, kinds):
    lines = [f"0 0, 0.001 {y}, 0.2 {y}, 0.201 0" for y in (0, degrees)]
    rows = "".join(f'A,B,"LINESTRING ({line})"\n' for line in lines)
    found = core.routes(
        write("net.csv", "source,target,route\n" + rows),
        node_table=write("nodes.csv", "name,lon,lat\nA,0,0\nB,0.201,0\n"),
        attack="trench",
        **AT_A,
    )
    own = found.users["B"]
    assert (own["close"], [risk["kind"] for risk in own["shared"]]) == (close, kinds)
    assert all(risk["length"] == pytest.approx(22.35, rel=0.01) for risk in own["shared"])


@pytest.mark.parametrize(
    "keys", [{"attack": "fixed"}, {"capacity": 3}, {"service_distance": 9}, {"p_max": 3}]
)
def test_keys_that_it_cannot_honour_are_refused(keys):
    with pytest.raises(core.InputError, match=f"{next(iter(keys))}.*give"):
        core.routes("coronet", **keys)
