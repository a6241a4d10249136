"""`headroom` against a linear program, and loads against NetworkX's shortest paths."""

import csv
import itertools
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from capacitated import random_case
from scipy.optimize import linprog

import core
from core.analyses.run import worst_loads
from core.analyses.run.entry import RUN
from core.model.batch import short_regions
from core.model.loads import limits, routed_loads
from core.model.shortage import shortage
from core.toolkit import headroom, peak_load

QUICK = {"p_min": 1, "p_max": 2, "tracking": "none"}
ON_LOAD = {"name": "search", "metric": "peak_load"}


def as_batch(sites, cut, removed):
    return np.array([sites]), np.array([[[*cut, -1]]]), np.array([[removed]], int)


def working(network, cut, removed):
    ends = enumerate(network.links.tolist())
    return [(link, u, v) for link, (u, v) in ends if link not in cut and not {u, v} & {*removed}]


def growth(network, sites, cut, removed):
    columns, bounds, unit = [-network.weights], [(0, None)], np.eye(network.n_nodes)
    for link, u, v in working(network, cut, removed):
        columns.append(unit[v] - unit[u])
        bounds.append((-network.capacities.links[link], network.capacities.links[link]))
    for site in set(sites) - set(removed):
        columns.append(unit[site])
        bounds.append((0, network.capacities.replicas[site]))
    aim = -np.eye(len(columns))[0]
    return linprog(aim, A_eq=np.transpose(columns), b_eq=0 * unit[0], bounds=bounds).x[0]


def loads_by_paths(network, sites, cut=(), removed=()):
    """Each link is a node here, so that parallel links are separate paths."""
    graph, loads, m = nx.Graph(), Counter(), network.n_links
    for link, *ends in working(network, cut, removed):
        if network.capacities.links[link]:
            length = 100 * network.lengths[link] or 1
            graph.add_weighted_edges_from((link, m + end, length) for end in ends)
    graph.add_nodes_from(["root", *range(m, m + network.n_nodes)])
    for site in set(sites) - set(removed):
        if network.capacities.replicas[site]:
            graph.add_edge("root", m + site, weight=1)
    for user in nx.descendants(graph, "root") - set(range(m)):
        paths = list(nx.all_shortest_paths(graph, "root", user, "weight"))
        for path in paths:
            for item in (path[1], *path[2::2]):
                loads[item] += network.weights[user - m] / len(paths)
    return np.array([loads[item] for item in range(m + network.n_nodes)])


@pytest.mark.parametrize("seed", range(60))
def test_one_attack_on_a_random_network(seed):
    network, *attack = random_case(seed, links=(0, 0.1, 1, 1.5, 100.125), lengths=(0, 1, 1, 2))
    arrays, expected = as_batch(*attack), loads_by_paths(network, *attack)
    assert headroom(network, *arrays)[0, 0] == pytest.approx(growth(network, *attack), abs=1e-9)
    assert next(routed_loads(network, *arrays))[0] == pytest.approx(expected)
    used = expected > 0
    peak = max(expected[used] / limits(network)[used], default=0)
    assert peak_load(network, *arrays)[0, 0] == pytest.approx(peak)
    short, _ = short_regions(network, arrays[0], arrays[1][:, 0], arrays[2][:, 0])
    assert tuple(np.flatnonzero(short)) == shortage(network, *attack).region


def path_metrics(p, **keys):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, dict(zip("abc", keys.pop("w", (1, 1, 1)), strict=True)), "w")
    names = ["headroom", "peak_load", "distance_after_attack"]
    return core.worst_attack(graph, ["a"], p=p, weight="w", metrics=names, **keys).metrics


def test_limits_that_are_missing_or_far_off():
    assert list(path_metrics(0, capacity=1).values()) == [0.5, 2, 1]
    assert path_metrics(0, capacity=1000.5)["headroom"] == 500.25
    assert path_metrics(0, replica_capacity=6)["headroom"] == 2
    assert list(path_metrics(1, replica_capacity=4).values()) == [0, 0.25, 0]
    assert list(path_metrics(1, capacity=1, w=(1, 0, 0)).values()) == [None, 0, 0]


@pytest.mark.parametrize("name", ["headroom", "peak_load"])
def test_they_need_capacities_and_yield_their_names(name):
    with pytest.raises(core.InputError, match="Set capacity="):
        core.worst_attack("germany50", ["Berlin"], p=1, metrics=[name])
    own = type("Own", (core.AttackMetric,), {"name": name, "score": lambda *_: 7})
    attack = {"name": "search", "metric": name}
    keys = {"replicas": 1, "placement": {"name": "kbest", "k": 1}, "output": "o"}
    result = core.run(nx.cycle_graph(4), plugins=[own], attack=attack, **keys, **QUICK)
    assert result.placements[0].attacks[0].metrics[name] == 7
    assert not Path("o/worst_loads.csv").exists()


def run_on_loads(network, sites, attack=ON_LOAD, **keys):
    placement = {"name": "fixed", "nodes": [network.nodes[site] for site in sites]}
    return core.run(network, placement=placement, attack=attack, output="o", **QUICK | keys)


def table():
    return list(csv.DictReader(Path("o/worst_loads.csv").read_text().splitlines()))


@pytest.mark.parametrize("target", ["links", "nodes"])
def test_the_table_has_the_worst_of_all_failures(target):
    network, sites, *_ = random_case(3, links=(1, 1.5, 4), replicas=(2.5, 4))
    result = run_on_loads(network, sites, ON_LOAD | {"target": target})
    legal = range(17) if target == "links" else set(range(8)) - set(sites)
    failures = [one for size in range(3) for one in itertools.combinations(legal, size)]
    key = "cut" if target == "links" else "removed"
    loads = np.array([loads_by_paths(network, sites, **{key: one}) for one in failures])
    names = [*(" -- ".join(network.ends(link)) for link in range(17)), *network.nodes]
    expected = []
    for at in [*range(17), *(17 + site for site in sites)]:
        first = failures[(loads[:, at] > loads[:, at].max() - 1e-9).argmax()]
        cause = " | ".join(names[item + 17 * (target == "nodes")] for item in first)
        expected.append((names[at], round(loads[:, at].max(), 6), cause))
    rows = table()
    found = [(row["name"], round(float(row["worst_load"]), 6), row["failure"]) for row in rows]
    assert sorted(found) == sorted(expected)
    peak = result.placements[0].attacks[-1].metrics["peak_load"]
    assert float(rows[0]["utilisation"]) == pytest.approx(peak)
    assert {row["exhaustive"] for row in rows} == {"True"}
    assert repr(core.load_result("o")) == repr(result)
    assert "worst_loads.csv" in repr(result)
    assert "worst_loads.csv" in [Path(f).name for f in RUN.records(Path("o"))[0]["files"]]


def test_a_table_says_if_it_is_partial_and_goes_with_its_result(monkeypatch):
    monkeypatch.setattr(worst_loads, "MOST_FAILURES", 20)
    network, sites, *_ = random_case(3, links=(1, 1.5, 4), replicas=(2.5, 4))
    result = run_on_loads(network, sites)
    assert "lower bounds" in repr(result)
    peak = result.placements[0].attacks[-1].metrics["peak_load"]
    assert (float(table()[0]["utilisation"]), table()[0]["exhaustive"]) == (
        pytest.approx(peak),
        "False",
    )
    run_on_loads(network, sites, "degree", overwrite=True)
    assert not Path("o/worst_loads.csv").exists()
