"""What a quote says of risk is honoured or refused, and plans serve any metric and objective."""

import csv
import json
from itertools import combinations
from pathlib import Path

import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core

RING = {"topology": "ring.csv", "placement": {"name": "fixed", "nodes": ["A"]}}
RING |= {"p_min": 1, "p_max": 1}
DUCTS = {"name": "srlg", "groups": "duct"}
ATTACKS = {
    "costs": {"name": "clsd", "cost": "cost", "protected": "hardened"},
    "groups": DUCTS | {"protected": "hardened"},
}


@pytest.fixture(autouse=True)
def _ring(_isolated):
    rows = "A,B,1,north\nB,C,2,north\nC,D,3,south\nD,A,4,south\n"
    Path("ring.csv").write_text("source,target,length,duct\n" + rows)


def quote(headers, *rows):
    Path("offer.csv").write_text(
        "\n".join([f"measure,source,target,price,length,{headers}", *rows])
    )
    return "offer.csv"


def damage_by_brute_force(topology, model, replica, plan, budgets):
    cells = zip(*map(topology.link_attribute, ("cost", "hardened", "duct")), strict=True)
    safe = {row[1:3] for row in plan if row[0] == "protect"}
    links = [
        (topology.ends(e), c.value, h.value or topology.ends(e) in safe, d.value)
        for e, (c, h, d) in enumerate(cells)
    ]
    links += [(row[1:3], row[5] or 1, row[6] == "yes", row[7]) for row in plan if row[4]]
    targets = {}
    for e, (_, cost, hardened, ducts) in enumerate(links):
        for name in () if hardened else ducts.split(";") if model == "groups" else [""]:
            targets.setdefault(name or e, (cost if model == "costs" else 1, set()))[1].add(e)
    weights = dict(zip(topology.nodes, map(oracles.exact, topology.weights.tolist()), strict=True))
    worst = dict.fromkeys(budgets, 0)
    for attack in oracles.subsets(list(targets.values()), budgets[-1]):
        if (spent := sum(cost for cost, _ in attack)) <= budgets[-1]:
            cut, served = set().union(*(members for _, members in attack)), {replica}
            for _ in weights:
                served.update(
                    *(x[0] for e, x in enumerate(links) if e not in cut and served & {*x[0]})
                )
            lost = sum(weight for v, weight in weights.items() if v not in served)
            worst |= {p: max(worst[p], lost) for p in budgets if spent <= p}
    return sum(worst.values())


@pytest.mark.parametrize("model", ATTACKS)
@given(data=st.data(), topology=oracles.networks(max_nodes=5, max_extra=2))
def test_the_front_with_quoted_risks_is_that_of_trying_every_plan(model, data, topology):
    def draw(*values):
        return data.draw(st.sampled_from(values))

    pairs = st.sampled_from(list(combinations(topology.nodes, 2)))
    offer = [("protect", *topology.ends(0), 2, "", "", "", "")]
    for pair in data.draw(st.lists(pairs, min_size=1, max_size=5, unique=True)):
        risks = draw("", 1, 2, 3), draw("", "no", "no", "yes"), draw("", "x", "y;z", "new")
        offer.append(("add_link", *pair, draw(1, 1, 2), 1, *risks))
    name = quote("Cost,hardened,DUCT", *(",".join(map(str, row)) for row in offer))
    replica, budgets = draw(*topology.nodes), range(draw(0, 1, 3), draw(4, 5))
    keys = {"placement": {"name": "fixed", "nodes": [replica]}, "attack": ATTACKS[model]}
    defence = core.defend(
        topology, measures=name, invest=3, p_min=budgets[0], p_max=budgets[-1], **keys
    )
    expected = []
    for price, damage in sorted(
        (price, damage_by_brute_force(topology, model, replica, plan, budgets))
        for plan in oracles.subsets(offer, 3)
        if (price := sum(row[3] for row in plan)) <= 3
    ):
        if not expected or damage < expected[-1][1]:
            expected.append((price, damage))
    found = [(p.price, sum(oracles.damage(topology, a) for a in p.attacks)) for p in defence.plans]
    assert (found, defence.optimal) == (expected, True)


@pytest.mark.parametrize("groups", ["duct", "ducts.csv"])
def test_quoted_ducts_reach_the_plans_and_the_upgraded_network(groups):
    Path("ducts.csv").write_text(
        "group,source,target\nnorth,A,B\nnorth,B,C\nsouth,C,D\nsouth,D,A\n"
    )
    name = quote("duct,supplier", "add_link,A,B,1,1,north;south,Ax", "add_link,B,D,2,1,north,By")
    keys = RING | {"attack": DUCTS | {"groups": groups}}
    defence = core.defend(measures=name, **keys, output="out")
    assert [plan.mu_aca for plan in defence.plans] == [0.75]
    name = quote("duct,supplier", "add_link,A,B,1,1,south,Ax", "add_link,A,D,1,1,north,By")
    defence = core.defend(measures=name, **keys, output="out", overwrite=True)
    assert [(plan.price, plan.mu_aca) for plan in defence.plans] == [(0, 0.75), (2, 1)]
    assert any("unused" in said and "supplier" in said for said in defence.undefended.warnings)
    plan = json.loads(Path("out/plans.json").read_text())["plans"][-1]
    assert plan["new_columns"][0] == {"duct": "south", "supplier": "Ax"}
    again = core.run(**core.load_defence("out").write_network("up.json"))
    assert (again.placements[0].mu_aca, len(again.threat.groups)) == (1, 2)
    assert Path("up.json").read_text() == Path("out/upgraded.json").read_text()


def test_a_cost_that_is_the_length_holds_for_a_new_link_too():
    keys = RING | {"attack": {"name": "clsd", "cost": "length"}, "p_min": 5, "p_max": 5}
    defence = core.defend(measures=quote("notes", "add_link,A,B,1,9,"), **keys)
    assert [plan.disconnected for plan in defence.plans] == [(3,), (1,)]


def test_a_third_partys_threat_reads_a_quotes_column():
    class Buried(core.ExactAttacker):
        def threat(self, context):
            cells = enumerate(context.topology.link_attribute("duct"))
            return core.Threat(protected=[link for link, cell in cells if cell.text == "deep"])

    keys = RING | {"attack": Buried, "p_min": 9, "p_max": 9, "defender": "greedy"}
    defence = core.defend(measures=quote("Duct", "add_link,A,C,1,1,deep"), **keys)
    assert [plan.mu_aca for plan in defence.plans] == [0.25, 0.5]


@pytest.mark.parametrize(
    ("header", "row", "attack", "cause"),
    [
        ("srlg", "add_link,A,C,1,1,north", DUCTS, "does not read.*'srlg'.*Call it duct"),
        ("cut cost", "add_link,A,C,1,1,3", "clsd", "does not read"),
        ("duct", "protect,A,B,1,,south", DUCTS, "cannot set 'duct'"),
        ("duct", "add_link,A,C,1,1,maybe", {"name": "clsd", "protected": "duct"}, "yes or"),
    ],
)
def test_a_column_that_cannot_be_honoured_is_refused(header, row, attack, cause):
    if "protected" in attack:
        Path("ring.csv").write_text("source,target,duct\nA,B,no\nB,C,no\n")
    with pytest.raises(core.InputError, match=f"offer.csv.*line 2.*{cause}"):
        core.defend(measures=quote(header, row), attack=attack, output="out", **RING)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"defender": {"tine_limit": 9}, "defenders": ["greedy"]}, "defender.tine_limit"),
        ({"objective": "worst_aca"}, "defender=greedy"),
        ({"objective": "worst_aca", "defender": "greedy", "target": 0.5}, "target"),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused(keys, cause):
    with pytest.raises(core.InputError, match=cause):
        core.defend(**RING | keys)


class Detour(core.CurveMetric):
    """The mean distance, from a table that is made for one network."""

    higher_is_better = False

    def prepare(self, context):
        self.apart = context.topology.distances()

    def score(self, context, curve):
        return self.apart[list(curve[0].replicas)].min(axis=0).mean()


class Stranded(core.AttackMetric):
    def score(self, context, outcome):
        return (~outcome.served).sum()


def mean_distance(links):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(
        [("A", "B", 1), ("B", "C", 2), ("C", "D", 3), ("D", "A", 4), *links]
    )
    return sum(nx.single_source_dijkstra_path_length(graph, "A").values()) / 4


def test_each_plan_has_the_metrics_of_its_own_network():
    keys = RING | {"p_max": 2, "metrics": ["aca", Detour, Stranded], "output": "out"}
    defence = core.defend(measures=quote("", "add_link,A,C,1,0.5,"), **keys)
    assert [plan.metrics for plan in defence.plans] == [
        {"mu_aca": 0.625, "detour": mean_distance([]), "stranded": 1.5},
        {"mu_aca": 0.875, "detour": mean_distance([("A", "C", 0.5)]), "stranded": 0.5},
    ]
    assert core.load_defence("out").plans == defence.plans
    stored = json.loads(Path("out/plans.json").read_text())
    assert (stored["format"], stored["plans"][1]["metrics"]) == (1, defence.plans[1].metrics)
    rows = csv.DictReader(Path("out/plans.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["mean_stranded"]) for row in rows] == [1.5, 0.5]
    assert "detour" in str(defence)


def test_heuristics_serve_another_objective_and_a_bound_on_damage_proves_nothing_of_it():
    class Claims(core.Defender):
        def defend(self, context, offer):
            yield core.Bound(offer.money, 0)

    links = [("A", "C", 2.5), ("A", "D", 1), ("B", "D", 2)]
    name = quote("", *(f"add_link,{u},{v},1,{length}," for u, v, length in links))
    defenders = ["greedy", "random", Claims]
    defence = core.defend(measures=name, objective=Detour, defenders=defenders, output="o", **RING)
    best = [min(map(mean_distance, combinations(links, count))) for count in range(3)]
    assert [plan.metrics["detour"] for plan in defence.plans] == best
    assert defence.by_defender["random"][-1].metrics["detour"] == best[-1]
    assert not defence.optimal
    assert defence.comparison_frame().share_of_optimal.isna().all()
    assert "lowers detour from 2 to 1.125" in " ".join(str(defence).split())
    assert list(defence.figures()["plans"].axes[0].lines[0].get_ydata()) == best
    assert json.loads(Path("o/plans.json").read_text())["format"] == 2
    assert core.load_defence("o").plans == defence.plans


def test_the_check_gives_the_plans_objective():
    keys = {"objective": "efficiency", "metric": {"efficiency": {"by": "length"}}}
    defence = core.defend(measures=quote("", "add_link,A,C,1,1,"), defender="greedy", **RING | keys)
    (placement,) = core.run(**defence.write_network("up.json")).placements
    assert defence.plans[1].metrics["efficiency"] == placement.attacks[0].metrics["efficiency"]
