"""attack=trench: against brute force, with each analysis, and what it says."""

import json
from itertools import combinations, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import core
from core.toolkit import shared_trenches

MAPS = Path(__file__).parents[2] / "data/networks"
TRIANGLE = MAPS / "shared-trench.geojson"
AHA = {"replicas": 1, "placement": {"name": "fixed", "nodes": ["Aha"]}, "p_min": 1, "p_max": 1}
DIGS = AHA | {"attack": "trench"}


def street_route(rng, a, b):
    return [a, (a[0], b[1]) if rng.random() < 0.5 else (b[0], a[1]), b]


def town(rng, size=6):
    """Links follow a grid of streets, in metres."""
    graph = nx.MultiGraph(nx.random_labeled_tree(size, seed=int(rng.integers(1000))))
    graph.add_edges_from(rng.choice(size, 2, replace=False).tolist() for _ in range(4))
    at = [(1000.0 * (n // 4), 1000.0 * (n % 4)) for n in rng.choice(16, size, replace=False)]
    for node, data in graph.nodes(data=True):
        data.update(pos=at[node], people=int(rng.integers(1, 9)))
    for u, v, data in graph.edges(data=True):
        data["route"] = street_route(rng, at[u], at[v])
    return graph


def load(graph):
    return core.load_topology(graph, coordinates="planar", weight="people")


def digs_on_the_grid(topology):
    """Without the geometry under test: links share the blocks that both run along."""
    blocks, corners = [], []
    for link in range(topology.n_links):
        route = topology.routes.get(link, [])
        points = {tuple(p) for a, b in pairwise(route) for p in np.linspace(a, b, 13).round()}
        corners.append({p for p in points if p[0] % 1000 == p[1] % 1000 == 0})
        blocks.append({p for p in points if (p[0] + p[1]) % 1000 == 500})
    found = {(link,) for link in range(topology.n_links)}
    for place in set().union(*blocks, *corners):
        there = [e for e in range(topology.n_links) if place in blocks[e] | corners[e]]
        here = [{p for p in own if np.hypot(*np.subtract(p, place)) <= 500} for own in blocks]
        graph = nx.Graph((a, b) for a, b in combinations(there, 2) if here[a] & here[b])
        found.update(tuple(sorted(clique)) for clique in nx.find_cliques(graph))
    return {links for links in found if not any(set(links) < set(other) for other in found)}


def worst(topology, replicas, p, digs, protected=()):
    attacks = combinations(digs, min(p, len(digs)))
    cuts = (set().union(*attack).difference(protected) for attack in attacks)
    return max(topology.weights[~topology.reachable(replicas, cut)].sum() for cut in cuts)


def mu_aca(topology, replicas, budgets, protected=()):
    digs = digs_on_the_grid(topology)
    lost = [worst(topology, replicas, p, digs, protected) for p in budgets]
    return 1 - np.mean(lost) / topology.weights.sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_digs_against_brute_force(seed):
    topology = load(town(np.random.default_rng(seed)))
    attack = {"name": "trench", "method": ["auto", "milp"][seed % 4 == 0]}
    keys = {"attack": attack, "replicas": 2, "p_min": 1, "p_max": 3}
    result = core.run(topology, **keys)
    assert set(result.threat.groups.values()) == digs_on_the_grid(topology)
    assert result.optimal
    for placement in result.placements:
        sites = [*map(topology.index, placement.replicas)]
        assert placement.mu_aca == pytest.approx(mu_aca(topology, sites, (1, 2, 3)))
    front = core.run(topology, placement="pareto", **keys)
    assert max(one.mu_aca for one in front.placements) == max(p.mu_aca for p in result.placements)


def test_a_real_map_against_brute_force(shared):
    topology = core.load_topology(shared / "inputs/real/sierra-leone.kmz", components="largest")
    result = core.run(
        topology, attack="trench", p_min=1, p_max=2, placement={"k": 1, "name": "kbest"}
    )
    digs = [one.links for one in shared_trenches(topology)] + [[e] for e in range(topology.n_links)]
    sites = [*map(topology.index, result.placements[0].replicas)]
    lost = [worst(topology, sites, p, digs) for p in (1, 2)]
    assert result.placements[0].mu_aca == pytest.approx(1 - np.mean(lost) / topology.weights.sum())


@pytest.mark.parametrize("seed", range(6))
def test_the_best_plans_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    graph = town(rng)
    at, pairs = dict(graph.nodes(data="pos")), rng.permutation(list(nx.non_edges(graph))).tolist()
    offers = [("add_link", u, v, street_route(rng, at[u], at[v])) for u, v in pairs[:3]]
    offers += [("add_link", *pairs[3], None), ("protect", *next(iter(graph.edges())), None)]
    offers += [("add_replica", 5, "", None)]
    rows = ["measure,source,target,price,route"]
    for kind, u, v, route in offers:
        text = route and "LINESTRING ({})".format(", ".join(f"{x} {y}" for x, y in route))
        rows.append(f'{kind},{u},{v},1,"{text or ""}"')
    Path("quotes.csv").write_text("\n".join(rows))

    def value(plan):
        built = graph.copy()
        built.add_edges_from((u, v, {"route": r}) for kind, u, v, r in plan if kind == "add_link")
        topology, named = load(built), [(kind, str(u), str(v)) for kind, u, v, _ in plan]
        safe = [
            e for kind, u, v in named if kind == "protect" for e in topology.links_between(u, v)
        ]
        return mu_aca(topology, [0] + [5] * (offers[-1] in plan), (1, 2), safe)

    keys = DIGS | {"placement": {"name": "fixed", "nodes": ["0"]}, "p_max": 2}
    defence = core.defend(load(graph), measures="quotes.csv", invest=3, output="out", **keys)
    assert defence.optimal
    for money in range(4):
        best = max(value(plan) for n in range(money + 1) for plan in combinations(offers, n))
        assert max(p.mu_aca for p in defence.plans if p.price <= money) == pytest.approx(best)
    stored = core.load_defence("out")
    for plan in stored.plans:
        again = core.run(**stored.write_network("upgraded.json", plan.price))
        assert again.placements[0].mu_aca == plan.mu_aca
        assert again.threat.digs


def test_one_dig_loses_what_takes_two_cuts(cli):
    assert core.run(TRIANGLE, **AHA).placements[0].mu_aca == 1
    result = core.run(TRIANGLE, output="out", **DIGS)
    assert result.threat.groups == {"Aha – Bex + Aha – Cor": (0, 1), "Bex – Cor": (2,)}
    assert result.placements[0].mu_aca == pytest.approx(1 / 3)
    assert core.load_result("out").threat == result.threat
    assert "With 1 dig," in Path("out/report.html").read_text()


def test_one_dig_loses_a_spur():
    result = core.run(MAPS / "out-and-back-spur.geojson", **DIGS)
    (attack,) = result.placements[0].attacks
    assert len(attack.groups) == 1
    assert attack.groups[0].count("Spur") == 2


def test_the_options_hold():
    for options in ({"min_length": 40_000}, {"protected": [["Aha", "Bex"]]}):
        result = core.run(TRIANGLE, **AHA, attack={"name": "trench", **options})
        assert result.placements[0].mu_aca == 1
    wide = core.run(TRIANGLE, **AHA, attack={"name": "trench", "width": 300})
    assert any("raised to 900" in warning for warning in wide.warnings)


def test_only_a_job_without_digs_is_warned_of_trenches(caplog):
    def warned(warnings):
        return [text for text in warnings if "attack=trench" in text]

    assert not warned(core.run(TRIANGLE, **DIGS).warnings)
    core.compare(TRIANGLE, attacks=["clsd", "trench"], **AHA)
    assert not warned(caplog.messages)
    topology = core.load_topology(TRIANGLE)
    assert warned(topology.warnings)[0].startswith("36 km")
    assert warned(topology.warnings[:1])
    assert warned(core.run(topology, **AHA).warnings)
    assert not warned(core.run(topology, **DIGS).warnings)


def test_links_without_routes_are_no_evidence():
    with pytest.raises(core.InputError, match=r"needs the links' routes.*attack=srlg"):
        core.run("germany50", attack="trench")
    graph = town(np.random.default_rng(0))
    del next(iter(graph.edges(data=True)))[2]["route"]
    result = core.run(load(graph), attack="trench", replicas=1, p_max=2)
    assert any("no route for 1 of the 9 links" in warning for warning in result.warnings)


def quoted(row, header="route"):
    Path("quotes.csv").write_text(f"measure,source,target,price,{header}\n{row}\n")
    return core.defend(TRIANGLE, measures="quotes.csv", output="out", **DIGS)


def test_a_new_link_is_worth_nothing_in_the_same_trench():
    assert len(quoted('add_link,Aha,Cor,1,"LINESTRING (10 50, 10.2 50, 11 51)"').plans) == 1


def test_a_new_link_is_measured_along_its_route(caplog):
    defence = quoted('add_link,Aha,Cor,1,"LINESTRING (11 51, 10 51, 10 50)"', "Geometry")
    assert defence.plans[-1].mu_aca == 1
    assert "of its own" not in caplog.text
    plan = json.loads(Path("out/plans.json").read_text())["plans"][-1]
    assert plan["new_lengths"] == pytest.approx([181.2], abs=0.1)


def test_a_new_link_without_a_route_is_said_to_lie_alone(caplog):
    defence = quoted("add_link,Aha,Cor,1,")
    assert defence.plans[-1].mu_aca == 1
    assert "of its own" in caplog.text


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ('add_link,Aha,Cor,1,"LINESTRING (50 10, 51 11)"', "does not run from Aha"),
        (
            'add_link,Aha,Cor,1,"MULTILINESTRING ((10 50, 10 51), (10.5 51, 11 51))"',
            "write one line",
        ),
        ('protect,Aha,Cor,1,"LINESTRING (10 50, 11 51)"', "protect takes no route"),
    ],
)
def test_a_route_is_honoured_or_refused(row, words):
    with pytest.raises(core.InputError, match=f"line 2.*{words}"):
        quoted(row)


def test_short_links_share_a_trench_along_a_chain_and_a_plan_is_rerun_as_it_was():
    graph, at = nx.Graph(), {"Aha": (0, 0), "Bex": (800, 0), "j1": (400, 0), "j2": (400, 5)}
    graph.add_nodes_from((name, {"pos": place}) for name, place in at.items())
    pairs = [(town, joint) for town in ("Aha", "Bex") for joint in ("j1", "j2")]
    graph.add_edges_from((u, v, {"route": [at[u], at[v]]}) for u, v in pairs)
    topology = core.load_topology(graph, users=["Aha", "Bex"], coordinates="planar")
    assert "attack=trench" in topology.warnings[0]
    assert core.run(topology, **DIGS).placements[0].mu_aca == 0.5
    defence = core.defend(topology, candidates=["Aha", "j1"], **DIGS)
    again = core.run(**defence.write_network("upgraded.json", 0))
    assert again.placements[0].mu_aca == defence.plans[0].mu_aca


def test_a_plugin_keeps_the_name():
    class Trench(core.Attacker):
        """Cuts nothing."""

        def attack(self, context, replicas, p):
            return core.Attack()

    assert not core.run(TRIANGLE, plugins=[Trench], **DIGS).threat.digs
    keys = AHA | {"attack": "fibercut_trench", "plugins": [Trench], "invest": 1}
    again = core.defend(TRIANGLE, **keys).write_network("upgraded.json")
    assert core.run(**again | {"plugins": [Trench]}).threat.digs
