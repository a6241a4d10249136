"""`defender=optimal` against brute force and the known fronts; and `greedy`."""

import csv
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import ATTACKS

import core
from fibercut_plugins.defenders.optimal import front as front_search
from fibercut_plugins.defenders.optimal import portfolio
from fibercut_plugins.defenders.optimal.packing import packing_bounds
from fibercut_plugins.defenders.pool import Pool


def damage_by_brute_force(topology, model, replicas, plan, budgets):
    """Shares no code with the product. A link is (ends, cost, groups)."""
    safe = {frozenset(row[1:3]) - {""} for row in plan if row[0] == "protect"}
    replicas = {*replicas, *(row[1] for row in plan if row[0] == "add_replica")}
    cells = zip(*map(topology.link_attribute, ("cost", "hardened", "duct")), strict=True)
    links = [(topology.ends(e), c.value, h.value, d.value) for e, (c, h, d) in enumerate(cells)]
    links += [(row[1:3], 1, False, "") for row in plan if row[0] == "add_link"]
    targets = {}  # cost, links, nodes
    for e, (ends, cost, hardened, ducts) in enumerate(links):
        if frozenset(ends) not in safe and not (hardened and model == "costs"):
            for name in ducts.split(";") if model == "groups" else [""]:
                targets.setdefault(name or e, (cost if model == "costs" else 1, set(), set()))[
                    1
                ].add(e)
    if model in ("nodes", "replicas too"):
        spared = {v for item in safe for v in item} | (replicas if model == "nodes" else set())
        targets = {v: (1, set(), {v}) for v in topology.nodes if v not in spared}
    weights = dict(zip(topology.nodes, map(oracles.exact, topology.weights.tolist()), strict=True))
    worst = dict.fromkeys(budgets, 0)
    for attack in oracles.subsets(list(targets.values()), budgets[-1]):
        cut, gone = (set().union(*(target[part] for target in attack)) for part in (1, 2))
        served, standing = (
            replicas - gone,
            [link[0] for e, link in enumerate(links) if e not in cut],
        )
        while (
            more := {v for ends in standing if served.intersection(ends) for v in ends}
            - gone
            - served
        ):
            served |= more
        lost = sum(weight for v, weight in weights.items() if v not in served)
        for p in budgets:
            if sum(target[0] for target in attack) <= p:
                worst[p] = max(worst[p], lost)
    return sum(worst.values())


@pytest.mark.parametrize("model", ATTACKS)
@given(data=st.data(), topology=oracles.networks(max_nodes=6, max_extra=3))
def test_the_front_is_that_of_trying_every_plan(model, data, topology):
    nodes = topology.nodes
    replicas = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=2, unique=True))
    linked = sorted({topology.ends(link) for link in range(topology.n_links)})
    shields = [(v, "") for v in nodes] if ATTACKS[model]["name"] == "nodes" else linked
    measures = [("protect", *item) for item in shields] + [("add_replica", v, "") for v in nodes]
    measures += [("add_link", *pair) for pair in combinations(nodes, 2)]
    chosen = data.draw(st.lists(st.sampled_from(measures), min_size=3, max_size=6, unique=True))
    offer = [(*row, data.draw(st.sampled_from([0.1, 0.1, 0.2, 0.3, 0.45])), 1) for row in chosen]
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([("measure", "source", "target", "price", "length"), *offer])
    invest, p_min = data.draw(st.sampled_from([0.3, 0.6, 0.75])), data.draw(st.integers(0, 2))
    method = data.draw(st.sampled_from(["dp"] * 9 + ["milp"]))
    # Greedy is mostly right on networks this small, and would hide a search that prunes too much.
    start = data.draw(st.sampled_from([lambda *_: [], lambda *_: [], front_search.extensions]))
    # Outlines lead where links are on offer, and else hitting sets. Without a head start, the other begins.
    with (
        patch.object(portfolio, "_HEAD_START", data.draw(st.sampled_from([0, 99]))),
        patch.object(front_search, "extensions", start),
    ):
        defence = core.defend(
            topology,
            measures="offer.csv",
            invest=invest,
            placement={"name": "fixed", "nodes": replicas},
            attack=ATTACKS[model] | {"method": method if topology.weights.max() < 1000 else "dp"},
            solver="highs",
            p_min=p_min,
            p_max=3,
        )
    budgets, expected = defence.undefended.budgets, []
    priced = (
        (sum(oracles.exact(row[3]) for row in plan), plan) for plan in oracles.subsets(offer, 6)
    )
    for price, damage in sorted(
        (price, damage_by_brute_force(topology, model, replicas, plan, budgets))
        for price, plan in priced
        if price <= oracles.exact(invest)
    ):
        if not expected or damage < expected[-1][1]:
            expected.append((price, damage))
    found = [
        (oracles.exact(plan.price), sum(oracles.damage(topology, a) for a in plan.attacks))
        for plan in defence.plans
    ]
    assert (found, defence.optimal) == (expected, True)


@pytest.mark.parametrize("model", ATTACKS)
@settings(max_examples=12)
@given(data=st.data(), topology=oracles.networks(max_nodes=7, max_extra=2))
def test_no_plan_beats_a_packing_bound(model, data, topology):
    class Check(core.Defender):
        def defend(self, context, offer):
            few = data.draw(st.lists(st.sampled_from(offer.measures), max_size=6, unique=True))
            prices = range(offer.money + 1)
            bounds = packing_bounds(Pool(context, offer), 4, prices, lambda: True)
            for plan in oracles.subsets(few, offer.money) if bounds else ():
                assert bounds[len(plan)].damage <= offer.loss(plan)
            yield from bounds

    kinds = st.lists(st.sampled_from(["protect", "add_replica"]), min_size=1, unique=True)
    rows = [("add_link", *topology.nodes[:2], 1, 1)] * data.draw(st.booleans())
    for kind in data.draw(kinds):
        at_nodes = kind == "add_replica" or ATTACKS[model]["name"] == "nodes"
        links = sorted({topology.ends(link) for link in range(topology.n_links)})
        rows += [
            (kind, *at, 1, "") for at in ([(v, "") for v in topology.nodes] if at_nodes else links)
        ]
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([("measure", "source", "target", "price", "length"), *rows])
    keys = {"replicas": 1, "p_min": 0, "p_max": 3, "invest": 3, "attack": ATTACKS[model]}
    # The host holds the bounds against the optimum too.
    assert core.defend(topology, measures="offer.csv", defenders=["optimal", Check], **keys).optimal


@pytest.mark.parametrize(
    "measures", [["protect"], ["add_link"], ["protect", "add_link", "add_replica"]]
)
def test_a_search_that_gets_no_time_still_bounds_its_plans(measures, monkeypatch):
    extend = front_search.DamageSolver._extend

    def late(search, *amounts):
        extend(search, *amounts)
        search.offer.deadline -= search.offer.seconds_left()

    monkeypatch.setattr(front_search.DamageSolver, "_extend", late)
    keys = {"topology": "coronet", "measures": measures, "invest": 3}
    stopped = core.defend(**keys)
    monkeypatch.undo()
    best = {plan.price: plan.mu_aca for plan in core.defend(**keys).plans}
    assert not stopped.optimal
    assert len(stopped.plans) == 4
    assert all(best[plan.price] <= plan.bound < 0.95 for plan in stopped.plans)


# [price, nodes lost over p = 2..12]; by a pool with restarts, by trying every cheaper plan, and by a MILP.
FRONTS = {
    "protect": ({"invest": 8}, 88, [109, 96, 89, 80, 75, 73, 68, 65, 62]),
    "coronet": ({"topology": "coronet", "invest": 6}, 99, [282, 226, 208, 198, 185, 174, 169]),
    "replicas": ({"measures": ["add_replica"]}, 45, [109, 94, 77, 76, 67, 61]),
    "links": (
        {"measures": ["add_link"], "max_link_length": 150, "invest": 8},
        106,
        [109, 97, 88, 83, 77, 72, 68, 65, 63],
    ),
    "all three": (
        {
            "topology": "coronet",
            "measures": ["protect", "add_link", "add_replica"],
            "max_link_length": 500,
        },
        362,
        [282, 209, 192, 170, 156, 144],
    ),
    "by length": (
        {"price": "length", "invest": 200},
        88,
        {
            0: 109,
            30: 96,
            59: 95,
            73: 93,
            81: 91,
            110: 89,
            111: 87,
            146: 86,
            159: 85,
            162: 84,
            194: 81,
            197: 79,
        },
    ),
}


@pytest.mark.parametrize("name", FRONTS)
def test_the_known_fronts(name):
    keys, choices, front = FRONTS[name]
    defence = core.defend(**keys)
    found = {plan.price: sum(plan.disconnected) for plan in defence.plans}
    assert found == (front if isinstance(front, dict) else dict(enumerate(front)))
    assert defence.optimal
    assert f"{choices} measures on offer" in str(defence)


@pytest.mark.parametrize(
    ("name", "choices", "front"),
    [
        ("tanzania", "639", [473, 431, 400, 384, 359, 337]),
        ("georgia", "386,846", [5937, 5529, 5100, 4668]),
    ],
)
def test_new_links_for_national_backbones(name, choices, front, shared):
    files = shared / "reference/operators"
    keys = {"node_table": files / f"{name}-nodes.csv", "invest": len(front) - 1}
    defence = core.defend(files / f"{name}.csv", measures=["add_link"], **keys)
    assert ([sum(plan.disconnected) for plan in defence.plans], defence.optimal) == (front, True)
    assert f"{choices} measures on offer" in str(defence)


@pytest.mark.parametrize("keys", [{"capacity": 4}, {"objective": "worst_aca"}])
def test_searches_that_take_each_measure_singly_take_fewer(keys, monkeypatch):
    monkeypatch.setattr("core.analyses.defence.catalogue._MAX_SINGLY", 100)
    keys = keys | {"measures": ["add_link"], "invest": 1, "p_max": 2, "defender": "least_degree"}
    with pytest.raises(core.InputError, match=r"limit with .* is 100. Lower max_link_length"):
        core.defend(**keys)
    assert core.defend(max_link_length=100, **keys).plans


@pytest.mark.parametrize(
    "keys", [{"invest": 7}, {"measures": ["add_link"], "max_link_length": 150}]
)
def test_the_plans_do_not_depend_on_the_threads(keys, monkeypatch):
    monkeypatch.setattr(portfolio, "_HEAD_START", 0.5)
    monkeypatch.setattr("fibercut_plugins.defenders.optimal.outline_search._SLICE", 5000)
    assert core.defend(threads=1, **keys).plans == core.defend(threads=3, **keys).plans


def test_greedy_is_not_enough_and_does_not_say_so():
    defence = core.defend(defender="greedy", invest=3)
    assert [sum(plan.disconnected) for plan in defence.plans] == [109, 96, 89, 84]
    assert [plan.optimal for plan in defence.plans] == [True, False, False, False]


@pytest.mark.parametrize("defender", ["optimal", "greedy"])
def test_measures_that_gain_only_together_are_found(defender):
    keys = {"placement": {"name": "fixed", "nodes": ["0"]}, "p_min": 1, "p_max": 1, "invest": 1000}
    defence = core.defend(nx.star_graph(3), defender=defender, **keys)
    assert [(plan.price, plan.mu_aca) for plan in defence.plans] == [(0, 0.75), (3, 1)]


def test_a_third_partys_exact_attacker_is_defended_against_as_far_as_is_provable():
    class Costly(core.ExactAttacker):
        def threat(self, context):
            return core.Threat(costs=context.topology.degrees[context.topology.links].min(axis=1))

    keys = {"topology": "sndlib/polska", "replicas": 2, "p_max": 8, "invest": 2, "attack": Costly}
    assert core.defend(**keys).optimal
    with pytest.raises(core.InputError, match="defender=greedy"):
        core.defend(measures=["add_link"], output="out", **keys)
    assert not Path("out").exists()


def test_a_threat_model_that_changes_with_the_replicas_is_refused():
    class Wary(core.ExactAttacker):
        def threat(self, context):
            return core.Threat(protected=[0] * (context.replicas > 2))

    keys = {"replicas": 1, "p_max": 2, "measures": ["add_replica"], "attack": Wary}
    assert core.defend(nx.cycle_graph(6), invest=1, **keys).optimal
    with pytest.raises(core.InputError, match="changes with the number of replicas"):
        core.defend(nx.cycle_graph(6), invest=2, **keys)
