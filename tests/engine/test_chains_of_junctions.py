"""A merged chain of junctions gives the answers of its parts."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import core
from core.reading import reducing

USERS = {"users": ["U*"], "weight": "people"}


def network(seed):
    """A ring of users with chords, whose links are chains of up to two junctions."""
    rng, graph = np.random.default_rng(seed), nx.MultiGraph()
    places = rng.uniform((10, 50), (12, 52), (5, 2))
    for v, (lon, lat) in enumerate(places):
        graph.add_node(f"U{v}", lon=lon, lat=lat, people=int(rng.integers(1, 9)))
    pairs = [(v, (v + 1) % 5) for v in range(5)] + [rng.choice(5, 2, replace=False) for _ in "12"]
    for number, (u, v) in enumerate(pairs):
        inner = [f"j{number}{letter}" for letter in "ab"[: 2 if number < 2 else rng.integers(3)]]
        for name in inner:
            lon, lat = rng.uniform((10, 50), (12, 52))
            graph.add_node(name, lon=lon, lat=lat, site=bool(rng.random() < 0.3))
        for ends in nx.utils.pairwise([f"U{u}", *inner, f"U{v}"]):
            duct = str(rng.choice(["", "", "x", "y"]))
            graph.add_edge(*ends, cost=int(rng.integers(1, 3)), safe=rng.random() < 0.3, duct=duct)
    return graph


class ReadsAColumn(core.AttackMetric):
    def score(self, context, attack):
        return min(int(cell.text) for cell in context.topology.link_attribute("cost"))


def answers(result):
    return {
        tuple(p.replicas): (round(p.avg_distance, 6), [round(a.aca, 9) for a in p.attacks])
        for p in result.placements
    }


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"attack": {"name": "clsd", "cost": "cost"}},
        {"attack": {"name": "clsd", "protected": "safe"}},
        {"attack": {"name": "clsd", "protected": [["j0a", "j0b"]]}},
        {"attack": {"name": "srlg", "groups": "duct"}},
        {"attack": {"name": "srlg", "groups": "ducts.csv"}},
        {"attack": {"name": "disaster", "radius": 10}},
        {"attack": "nodes"},
        {"existing": ["j1a"]},
        {"candidates": "site", "existing": "U0"},
    ],
    ids=str,
)
def test_merging_changes_no_answer(keys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ducts.csv").write_text("duct;from;to\nx;U0;j0a\nx;j1a;j1b\n")
    keys = keys | {"replicas": 2, "p_min": 1, "p_max": 3, "excess_budgets": "keep"}
    for seed in range(3):
        merged = core.run(network(seed), **USERS, **keys)
        loaded_first = core.run(core.load_topology(network(seed), **USERS), **keys)
        with monkeypatch.context() as patch:
            patch.setattr(reducing, "merge_chains", lambda topology, *_: topology)
            whole = core.run(network(seed), **USERS, **keys)
        assert answers(merged) == answers(whole) == answers(loaded_first)
        if "attack" not in keys:
            assert merged.topology.n_nodes < whole.topology.n_nodes


def test_a_named_link_does_not_take_in_the_chain_beside_it():
    graph = nx.Graph([("A", "B"), ("A", "j"), ("j", "B")])
    assert core.load_topology(graph, users=["A", "B"]).links.tolist() == [[0, 1], [0, 1]]
    attack = {"name": "clsd", "protected": [["A", "B"]]}
    result = core.run(graph, users=["A", "B"], replicas=1, attack=attack)
    assert (result.topology.n_links, len(result.threat.protected)) == (3, 1)


def test_a_disaster_destroys_a_junction_between_protected_links():
    graph = nx.Graph()
    graph.add_nodes_from((name, {"lon": 10 + x, "lat": 50}) for x, name in enumerate("AjBC"))
    nx.add_path(graph, "AjBC", safe=True)
    attack = {"name": "disaster", "radius": 1, "destroy_nodes": True, "protected": "safe"}
    assert "j" in core.run(graph, users=list("ABC"), replicas=1, attack=attack).topology.nodes


def test_a_column_whose_parts_differ_is_refused_or_kept_apart():
    merged = core.load_topology(network(0), **USERS)
    with pytest.raises(core.InputError, match="parts differ in 'cost'"):
        merged.link_attribute("cost")
    changed = replace(merged, weights=merged.weights * 2)
    assert core.run(changed, replicas=1, p_max=2).topology.fingerprint == changed.fingerprint
    with pytest.raises(core.InputError, match=r"has the cost '.' here, and '.' at"):
        core.run(changed, attack={"name": "clsd", "cost": "cost"}, replicas=1)
    result = core.run(merged, metrics=["aca", ReadsAColumn], replicas=1, p_max=2)
    assert result.topology.n_nodes > merged.n_nodes


def test_a_comparison_keeps_what_any_attacker_needs():
    both = core.compare(network(0), attacks=["clsd", "nodes"], replicas=1, p_max=2, **USERS)
    assert {run.topology.n_nodes for run in both.results.values()} == {len(network(0))}


@pytest.mark.parametrize("placement", ["kbest", "pareto", "random", "cluster", "centrality"])
def test_junctions_are_no_sites_and_may_be_far(placement):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("A", "j", 1), ("B", "j", 1), ("far", "j", 50)], "length")
    keys = {"users": ["A", "B"], "replicas": 1, "p_min": 1, "p_max": 1, "max_distance": 2}
    result = core.run(graph, placement=placement, **keys)
    assert {site for p in result.placements for site in p.replicas} <= {"A", "B"}
    fixed = core.run(graph, placement={"name": "fixed", "nodes": ["j"]}, **keys)
    assert fixed.placements[0].avg_distance == 1
