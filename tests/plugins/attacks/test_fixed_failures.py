"""attack=fixed against NetworkX, in a comparison, and on the command line."""

import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import core
from core.cli.overrides import as_dict
from core.extension.registry import Registry

KIEL = [["Kiel", "Hamburg"], ["Kiel", "Schwerin"], ["Kiel", "Flensburg"]]
SITES = {"name": "fixed", "nodes": ["Berlin", "Essen"]}


def fixed(**options):
    return {"name": "fixed", **options}


def what_if(graph, sites, keys=None, **options):
    placement = {"name": "fixed", "nodes": sites}
    return core.run(graph, placement=placement, attack=fixed(**options), **(keys or {}))


def lost_by_networkx(graph, sites, links, nodes):
    left = nx.restricted_view(graph, nodes, links)
    served = [nx.node_connected_component(left, site) for site in sites if site in left]
    return set(graph).difference(*served)


@pytest.mark.parametrize("seed", range(16))
def test_it_fails_what_is_named_and_no_more(seed):
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(10, 4, 0.4, seed=seed)
    links, nodes = rng.sample(list(graph.edges), seed), rng.sample(list(graph), seed % 3)
    sites = rng.sample(list(graph), 2)
    result = what_if(graph, sites, links=links, nodes=nodes)
    (attack,) = result.placements[0].attacks
    lost = lost_by_networkx(graph, sites, links, nodes)
    assert set(map(int, attack.disconnected_nodes)) == lost
    assert attack.aca == pytest.approx(1 - len(lost) / 10)
    assert {frozenset(map(int, ends)) for ends in attack.cut} == set(map(frozenset, links))
    assert set(map(int, attack.removed_nodes)) == set(nodes)
    assert result.budgets == (len(links) + len(nodes),)
    assert (attack.optimal, result.optimal, attack.groups) == (False, False, ())
    assert not any("p_m" in warning for warning in result.warnings)


def test_capacities_are_counted_by_maximum_flow():
    graph = nx.complete_graph(6)
    result = what_if(graph, [0], {"capacity": 1}, links=[(0, 1), (0, 2)], nodes=[5])
    flow = nx.DiGraph(nx.restricted_view(graph, [5], [(0, 1), (0, 2)]))
    flow.add_edges_from((node, "sink") for node in range(5))
    nx.set_edge_attributes(flow, 1, "capacity")
    assert result.placements[0].attacks[0].unmet == 6 - nx.maximum_flow_value(flow, 0, "sink") == 3


def test_a_pair_is_every_parallel_link_and_a_third_item_is_one():
    graph = nx.MultiGraph([("A", "B"), ("A", "B"), ("B", "C")])
    both, one = (what_if(graph, ["A"], links=[link]) for link in (["A", "B"], ["B", "A", 2]))
    assert (both.budgets, both.placements[0].attacks[0].disconnected) == ((2,), 2)
    assert (one.budgets, one.placements[0].attacks[0].disconnected) == ((1,), 0)
    assert one._data.arrays.cut.tolist() == [[[1]]]


def test_a_flat_pair_is_one_link_and_a_repeat_counts_once():
    graph = nx.path_graph("ABC")
    assert what_if(graph, ["A"], links=["B", "C"]).budgets == (1,)
    twice = what_if(graph, ["A"], links=[["B", "C"], ["C", "B"]])
    assert twice.budgets == (1,)
    assert any("more than once" in warning for warning in twice.warnings)


def test_odd_names_as_typed():
    graph = nx.path_graph(["a, [b]", "007", "1.10", "true", "2", "1.5", "null"])
    words = ["attack=fixed", "attack.links=[[1.10,true],[2,1.5]]", "attack.nodes=[null,'a, [b]']"]
    attack = core.worst_attack(graph, ["007"], 4, **as_dict(words))
    assert set(attack.disconnected_nodes) == set(graph) - {"007", "1.10"}


@pytest.mark.parametrize(
    ("options", "keys", "words"),
    [
        ({}, {}, r"attack.links=\[\] is the intact"),
        ({"nodes": ["Kiell"]}, {}, "attack.nodes: .*Kiel'"),
        ({"links": [["Kiel", "Essen"]]}, {}, "attack.links: no link joins"),
        ({"links": ["Kiel", "Hamburg", "Schwerin"]}, {}, "is no link"),
        ({"links": [["Kiel", "Hamburg", 0]]}, {}, "Give 1,"),
        ({"links": KIEL}, {"p_max": 2}, "p_max=2 contradicts"),
        ({"links": KIEL}, {"p_min": 4}, "p_min=4 contradicts"),
        ({"nodes": ["Kiel"]}, {"p_min": 2}, "p_min=2 contradicts"),
        ({"nodes": ["Kiel"]}, {"p_min": 2, "p_max": 1}, "p_min=2 is above"),
    ],
)
def test_refusals(options, keys, words):
    with pytest.raises(core.InputError, match=words):
        what_if("germany50", ["Berlin"], keys, **options)


def test_one_stated_budget_must_be_the_size():
    assert what_if("germany50", ["Berlin"], {"p_max": 1}, nodes="Kiel").budgets == (1,)
    with pytest.raises(core.InputError, match="p_min=2 contradicts"):
        core.worst_attack("germany50", ["Berlin"], 2, attack=fixed(nodes="Kiel"))


def test_a_limit_that_equals_its_default_counts_if_it_is_given():
    ring, many = nx.cycle_graph(16), list(range(1, 15))
    for keys in ({}, {"p_min": 13}):
        assert what_if(ring, [0], keys, nodes=many).budgets == (14,)
    with pytest.raises(core.InputError, match="p_max=12 contradicts"):
        what_if(ring, [0], {"p_max": 12}, nodes=many)


@pytest.mark.parametrize("command", ["run", "compare"])
def test_so_it_does_in_a_command_and_in_yaml(cli, command):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/two.yaml").write_text("# @package _global_\np_min: 2\n")
    words = command, "attack=fixed", "attack.links=[[Kiel,Hamburg]]", "tracking=none"
    words += "placement=fixed", "placement.nodes=[Berlin]"
    for given in (["p_min=2"], ["-cd", "conf", "+experiment=two"]):
        assert "p_min=2 contradicts" in cli(*words, *given).err
    assert cli(*words, "output=o").status == 0
    stored = next(Path("o").rglob("config.yaml")).parent.absolute()
    assert cli("run", "--config-path", stored, "output=again").status == 0
    assert core.load_result("again").budgets == (1,)


def test_a_junction_is_kept_if_it_is_named():
    graph = nx.cycle_graph(8)
    result = what_if(graph, [0], {"users": ["0", "4"]}, links=[(1, 2)], nodes=[6])
    assert result.placements[0].attacks[0].disconnected_nodes == ("4",)


def test_a_defence_is_refused():
    with pytest.raises(core.InputError, match="an attacker who chooses"):
        core.defend(attack=fixed(links=KIEL))


@pytest.mark.parametrize("options", [{"links": []}, {"links": KIEL, "nodes": ["Essen"]}])
def test_every_metric_is_scored_and_stored(options, tmp_path):
    keys = {"metrics": list(Registry().entries["metric"]), "capacity": 30, "output": tmp_path / "r"}
    result = what_if("germany50", SITES["nodes"], keys, **options)
    stored = core.load_result(tmp_path / "r")
    assert (stored.placements, stored.threat) == (result.placements, result.threat)
    assert repr(stored) == repr(result)
    assert result.figures()


def test_the_finding_is_plain():
    text = " ".join(repr(what_if("germany50", SITES["nodes"], links=KIEL)).split())
    assert "1 of 50 nodes from this placement: Kiel. The ACA is 0.9800." in text
    assert not any(word in text for word in ("worst", "proven", "optimal"))


@pytest.mark.parametrize(("links", "nodes"), [([], []), ([(0, 1), (5, 6)], [3])])
def test_the_front_is_that_of_every_placement(links, nodes):
    graph = nx.path_graph(9)
    result = core.run(graph, replicas=2, placement="pareto", attack=fixed(links=links, nodes=nodes))
    hops, front = dict(nx.all_pairs_shortest_path_length(graph)), []
    for total, lost in sorted(
        (
            sum(min(hops[site][node] for site in sites) for node in graph),
            len(lost_by_networkx(graph, sites, links, nodes)),
        )
        for sites in combinations(graph, 2)
    ):
        if not front or lost < front[-1][1]:
            front.append((total, lost))
    found = [(round(9 * one.avg_distance), one.attacks[0].disconnected) for one in result.front]
    assert (found, result.complete) == (front, True)


def test_the_commands_write_reports(cli):
    words = "attack=fixed", "attack.links=[[Kiel,Hamburg]]", "placement.k=2", "tracking=none"
    for command, *more in (("run",), ("compare",), ("compare", "attacks=[degree,clsd,fixed]")):
        done = cli(command, *words, *more)
        assert done.status == 0, done.err
        assert "If the link Hamburg – Kiel fails" in done.out
        assert ("the worst attack (clsd)" in " ".join(done.out.split())) == (command == "compare")


def shares(comparison):
    return comparison.frame().set_index("attack")["share_of_optimal"]


@pytest.mark.parametrize(
    "keys",
    [
        {"attack": fixed(links=KIEL)},
        {"attacks": [fixed(links=KIEL)]},
        {"attacks": [fixed(links=KIEL), "clsd"]},
    ],
)
def test_links_stand_beside_the_worst_cuts(keys):
    comparison = core.compare(placement=SITES, **keys)
    worst = core.worst_attack("germany50", SITES["nodes"], 3)
    assert {name: run.budgets for name, run in comparison.results.items()} == {
        "clsd": (3,),
        "fixed": (3,),
    }
    assert shares(comparison)["fixed"] == pytest.approx(1 / worst.disconnected)


def test_no_share_of_an_optimum_that_could_not_choose_it():
    replica = fixed(nodes=["Berlin", "Kiel"])
    assert shares(core.compare(placement=SITES, attack=replica))["fixed"] == pytest.approx(2 / 50)
    towns = core.compare(placement=SITES, attack=fixed(nodes=["Ulm", "Kiel"]))
    worst = core.worst_attack("germany50", SITES["nodes"], 2, attack="nodes")
    assert shares(towns)["fixed"] == pytest.approx(2 / worst.disconnected)
    for attacks in (["clsd", "nodes", replica], [fixed(links=KIEL, nodes=["Ulm"])]):
        comparison = core.compare(placement=SITES, attacks=attacks)
        assert shares(comparison).isna()["fixed"]
        assert "No share of an optimum" in " ".join(repr(comparison).split())
